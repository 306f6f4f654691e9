# docs/reproduction.md explains the keys. A figure is written to its significant digits: 150 as 1.5e2.
title: Lett and Doubleday 1975, southern Gulf of St. Lawrence cod
code: operating_models.papers.gulf_cod.LettDoubleday
other_reading: rounded

claims:
  - claim: Length of the unfished cycle (years)
    source: Simulation results
    measure: unfished_cycle
    one_run: unfished_cycles
    published: 15 to 16
    cause: &coefficients >-
      The paper's program is not published, and its eqs. 12–14 are rounded and misprinted. Their last digits
      move the catch by up to 22 %.
  - claim: "{0} spawning biomass at F {1} (kt)"
    source: Simulation results
    measure: ssb_extreme
    published: {Lowest/0: 50 to 60, Highest/0: 250 to 300, Lowest/0.2: 1.0e2, Highest/0.2: 2.0e2, Lowest/0.4: 65, Highest/0.4: 175}
    cause: *coefficients
  - claim: Mean catch at F {0} (kt)
    source: Simulation results
    measure: catch
    published: {0.2: 31, 0.4: 42, 0.7: 53}
    cause: *coefficients
  - claim: SD of the catch at F {0} (kt)
    source: Simulation results
    measure: catch_sd
    published: {0.2: 2.9, 0.4: 2.2, 0.7: 0.25}
    cause: &steady Our runs vary more at high F; the paper's SD at F 0.7 is less than eq. 14's error alone gives.
  - claim: Spawning biomass at F {0} (kt)
    source: Simulation results
    measure: ssb
    published: {0.7: 85}
    cause: *coefficients
  - claim: Spawning biomass at the recommended F {0} (kt)
    source: Summary
    measure: ssb
    published: {0.4: 1.5e2}
    cause: The paper's own range at this F, 65–175 kt, centres on 120 kt.
  - claim: The stock collapses at F {0}
    source: Simulation results
    measure: collapses
    published: {0.9: yes}
  - claim: F of the largest catch, in steps of 0.1
    source: Fig. 13
    measure: best_f
    one_run: best_f_by_decade
    published: 0.6
    cause: The paper's own catches still rise from F 0.6 to 0.7.
  - claim: The catch is steadier at F {1} than at F {0}
    source: Discussion
    measure: effort_steadies_catch
    published: {0.2/0.7: yes}
    cause: *steady
  - claim: Mean catch at summer F {0} and winter F {1} (kt)
    source: Table of allocations
    measure: seasonal_catch
    published:
      {0.1/0.2: 37.1, 0.2/0.1: 42.4, 0.15/0.3: 40.9, 0.3/0.15: 47.6, 0.25/0.25: 48.2, 0.2/0.4: 50.3, 0.3/0.3: 49.8, 0.4/0.2: 51.8}
    cause: *coefficients
  - claim: Gain from F {0} in summer and {1} in winter, over the reverse (%)
    source: Table of allocations, as ratios
    measure: summer_gain
    published: {0.2/0.1: 14.3, 0.3/0.15: 16.4, 0.4/0.2: 3.0}
    cause: The season makes next to no difference in the long run.
  - claim: A production ÷ biomass of {0} lasts
    source: Relation to production models
    measure: ratio_lasts
    published: {0.6: yes}
  - claim: A production ÷ biomass above {0} does not last
    source: Relation to production models
    measure: ratio_fails
    published: {0.8: yes}
    cause: *coefficients
  - claim: Schaefer's curve finds an MSY of 40–50 kt, from 20 years at each of several efforts
    source: Relation to production models
    measure: steady_effort_finds_msy
    published: yes
    cause: *coefficients
  - claim: Schaefer's curve may miss that range, from 20 years of rising effort
    source: Relation to production models
    measure: rising_effort_misses_msy
    published: yes
    cause: *coefficients
  - claim: A biomass target of {1} kt yields more than the constant F with the same mean {0}
    source: Discussion and Summary
    measure: beats_effort_at_same
    published: {f/92: yes, f/150: yes, ssb/150: yes}
    cause: *coefficients
  - claim: Length of the cycle under a quota of {0} kt (years)
    source: Simulation results
    measure: quota_cycle
    one_run: quota_cycles
    published: {20: 16, 25: 16}
    cause: The unfished cycle persists, as in the paper, but ours is longer.
  - claim: A quota of {0} kt lowers the peak of biomass
    source: Simulation results
    measure: quota_lowers_peak
    published: {10: yes, 15: yes}
    cause: *coefficients
  - claim: A quota of {0} kt collapses the stock within 100 years, at summer F {1}
    source: Simulation results and Discussion
    measure: quota_collapses
    published: {30/0: yes, 35/0: yes}
    cause: With a summer fishery the collapse is common.
    unprinted: the summer F of these runs
  - claim: Taking the MSY as a quota of {0} kt collapses the stock within 100 years, at summer F {1}
    source: Relation to production models
    measure: quota_collapses
    published: {40/0: yes}
  - claim: A quota of {0} kt collapses the stock within 100 years, at summer F {1}
    source: Discussion
    measure: quota_collapses
    published: {35/0.1: yes}
    inferred: that the quota runs had a summer fishery
  - claim: Mean catch at a biomass target of {0} kt (kt)
    source: Table of biomass control
    measure: target_catch
    published: {50: 52.0, 92: 52.5, 120: 42.7, 150: 44.3, 170: 31.5}
    cause: &approximate The paper met its target only approximately, and rounded or misprinted coefficients.
  - claim: SD of the catch at a biomass target of {0} kt (kt)
    source: Table of biomass control
    measure: target_catch_sd
    published: {50: 13.0, 92: 3.8, 120: 19.7, 150: 2.3, 170: 13.4}
    cause: *approximate
  - claim: The catch is steadier at a target of {0} kt than at {1} or {2} kt
    source: Fig. 15
    measure: steadier_than_neighbours
    published: {92/50/120: yes, 150/120/170: yes}
  - claim: The catch is lower at a target of {0} kt than at {1} or {2} kt
    source: Fig. 15
    measure: yield_dips
    published: {120/92/150: yes}
  - claim: Best temperature for eggs (°C)
    source: Derivation of equations
    measure: best_temperature
    published: 6.25
    cause: The printed coefficients are rounded.
  - claim: Biomass at the inflection of growth (kt)
    source: Fig. 8
    measure: growth_inflection
    published: 1.5e2
    cause: Eq. 6 puts it at 1/0.6 of 100 kt; the paper seems to have read it off the curve.
  - claim: Spawning biomass with the {0} larvae (kt)
    source: Model limitations and Discussion
    measure: larval_range
    published: {first: 4e1, most: 1.2e2, last: 2.0e2}
    cause: The paper's figures are approximate, and name no temperature; ours are at the mean one.
  - claim: Larvae of {0}
    source: Appendix IV(C)
    measure: larvae
    tests: appendix
    published: {1965: 2421.03, 1966: 1250.26, 1967: 1581.25, 1968: 606.74, 1969: 818.46, 1970: 322.11, 1971: 7.98}
    inferred: the factor of 100 between eq. 3's larvae and eq. 4's
  - claim: "Eq. {0} refitted: {1}"
    source: Eq. 1 and Appendix IV(A)
    measure: refitted
    tests: appendix
    published: {1/B: 3.8786, 1/B²: -1.7033, 1/T: 0.7444, 1/T²: -0.0595, 1/intercept: -3.4005, 1/R²: 0.930}
    cause: The appendix is not quite what was regressed, as its correlations are not those of Appendix I.
  - claim: "Eq. {0} refitted: {1}"
    source: Eqs. 3 and 4, and Appendix IV(B, C)
    measure: refitted
    tests: appendix
    published: &forced
      3/log T · log(Eg+1): 3.1527
      3/log days · log(Eg+1): -0.9709
      3/intercept: 0.0221
      3/R²: 0.76
      4/log L: -6.1121
      4/(log L)²: 1.1675
      4/B · log L: 0.7131
      4/intercept: 2.9320
      4/R²: 0.87
    cause: The paper forced the fit through zero, it seems with points that it does not list.
  - claim: "Eq. {0} refitted with points at zero: {1}"
    source: Eqs. 3 and 4, and Appendix IV(B, C)
    measure: refitted_with_zeros
    tests: appendix
    published: *forced
    inferred: the unlisted points at zero

figures:
  fig10:
    draw: quota_runs
    x: Year
    y: &both Biomass and yearly catch (kt)
    caption: Lett and Doubleday, Fig. 10. One run under each of two winter quotas, with no summer fishery.
  fig11:
    draw: effort_runs
    x: Year
    y: *both
    caption: Lett and Doubleday, Fig. 11. One run at each of four constant F. The two seasons' catches are summed.
  fig12:
    draw: target_runs
    x: Year
    y: *both
    caption: Lett and Doubleday, Fig. 12. One run at each of four biomass targets, with no summer fishery.
  fig13:
    draw: yield_curves
    x: &f F, summer and winter (per year)
    y: &catch Mean yearly catch (kt)
    caption: >-
      Lett and Doubleday, Fig. 13a and c. Long-run catch against F. With noise it is the mean of years 51–100,
      collapsed replicates included. Without noise the stock drops to a lower state near F 0.3.
      Their Fig. 13b is the mackerel paper's Fig. 6.
  fig14:
    draw: catch_sd_curve
    x: *f
    y: SD of the yearly catch (kt)
    caption: Lett and Doubleday, Fig. 14. The SD of the catch within a decade, averaged over years 51–100 of all runs.
  fig15:
    draw: target_yields
    x: Target for spawning biomass (kt)
    y: *catch
    caption: Lett and Doubleday, Fig. 15. Catch against the biomass target. Bars are one SD within a decade.
