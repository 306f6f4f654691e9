# @package _global_
# Gulf cod with F shared unequally between summer and winter (Lett and Doubleday's table of yields).
defaults:
  - override /model: gulf_cod
  - override /rule: seasonal_f

years: 100
window: [51, 100]
compare:
  summer 0.1 winter 0.2: {rule: {summer_f: 0.1, winter_f: 0.2}}
  summer 0.2 winter 0.1: {rule: {summer_f: 0.2, winter_f: 0.1}}
  summer 0.15 winter 0.3: {rule: {summer_f: 0.15, winter_f: 0.3}}
  summer 0.3 winter 0.15: {rule: {summer_f: 0.3, winter_f: 0.15}}
  summer 0.25 winter 0.25: {rule: {summer_f: 0.25, winter_f: 0.25}}
  summer 0.2 winter 0.4: {rule: {summer_f: 0.2, winter_f: 0.4}}
  summer 0.3 winter 0.3: {rule: {summer_f: 0.3, winter_f: 0.3}}
  summer 0.4 winter 0.2: {rule: {summer_f: 0.4, winter_f: 0.2}}
