title: Ulltang 1984, a coastal cod stock with released juveniles
code: operating_models.papers.coastal_cod.Ulltang

claims:
  - claim: "{0} at F {1} (millions)"
    source: Appendix
    measure: equilibrium
    published: {0-group/1: 62.0}
    inferred: the age at maturity
  - claim: The {0} at F {1} (t)
    source: Appendix
    measure: equilibrium
    published: {mean biomass/1: 3.57e4}
    inferred: &factors the oldest age and the weights at ages 1 and 2
  - claim: "{0} at F {1} (millions)"
    source: Appendix
    measure: equilibrium
    published: {1-group/1: 27.9}
  - claim: The {0} at F {1} (t)
    source: Appendix
    measure: equilibrium
    published: {catch/1: 2.74e4}
    cause: &weights The weights at ages 1 and 2 are not printed, and ours are inferred.
    unprinted: its weights at ages 1 and 2
  - claim: "{0} at F {1} (kg)"
    source: Appendix
    measure: equilibrium
    published: {W∞/1: 14.82}
    cause: *weights
    unprinted: its weights at ages 1 and 2
  - claim: The {0} at F {1}
    source: Appendix and Fig. 3c
    measure: equilibrium
    published: {cannibalism mortality/1: 0.6, cannibalism mortality/0.6: 0.9}
  - claim: Catch from a million released, at juvenile mortality {0} and F {1} (t)
    source: Table 1
    measure: return_on_release
    published: {
      0.2/0.2: 1366, 0.2/0.6: 1050, 0.2/1.0: 803, 0.2/1.5: 656,
      0.4/0.2: 1119, 0.4/0.6: 860, 0.4/1.0: 658, 0.4/1.5: 537,
      0.6/0.2: 916, 0.6/0.6: 704, 0.6/1.0: 539, 0.6/1.5: 440,
      0.8/0.2: 750, 0.8/0.6: 576, 0.8/1.0: 441, 0.8/1.5: 360,
      1.0/0.2: 614, 1.0/0.6: 472, 1.0/1.0: 361, 1.0/1.5: 295,
      1.5/0.2: 372, 1.5/0.6: 286, 1.5/1.0: 219, 1.5/1.5: 179,
      2.0/0.2: 226, 2.0/0.6: 174, 2.0/1.0: 133, 2.0/1.5: 108}
    inferred: *factors
  - claim: Catch from a million released, at juvenile mortality {0}, F {1} and first capture at {2} (t)
    source: Text after Table 1
    measure: return_on_release
    published: {0.6/0.4/3: 1262}
    cause: *weights
    unprinted: its weights at ages 1 and 2
  - claim: Gain over F 1 from the best F, with first capture at {0} (t)
    source: Fig. 2
    measure: gain_from_best_f
    published: {1: 1.9e4, 3: 3.7e4}
  - claim: Releases that equal the gain with first capture at {0} (millions)
    source: Text after Table 1
    measure: releases_for_that_gain
    published: {1: 36, 3: 69}
  - claim: With constant parameters, releases return most at the F of the largest yield
    source: Discussion
    measure: return_peaks_with_yield
    published: yes
  - claim: F of the largest yield
    source: Fig. 3d
    measure: f_msy
    published: 0.75
  - claim: MSY with {0} million released (t)
    source: Table 2
    measure: msy
    published: {0: 2.82e4, 10: 3.05e4, 30: 3.46e4}
    cause: *weights
    unprinted: its weights at ages 1 and 2
  - claim: Gain in MSY for each of {0} million released (t)
    source: Table 2
    measure: msy_per_million
    published: {10: 2.3e2, 30: 2.1e2}
  - claim: With cannibalism, the return on {0} million released rises with F
    source: Fig. 3d
    measure: return_rises_with_f
    published: {10: yes, 30: yes}
    cause: It rises over most of the range, but not over all of F 0 to 2.5.
  - claim: "Yield with growth fixed as at F 1: that {0}"
    source: Text after Fig. 3e
    measure: constant_growth_shifts_yield
    published: {moves the peak to a lower F: yes, raises it below F 1: yes, lowers it above F 1: yes}
  - claim: From F 2.4, the stock rebuilds within 10 years at F 0.75 without releases
    source: Fig. 3e
    measure: rebuilds_unaided
    published: yes

figures:
  fig2:
    draw: constant_yield_curves
    x: &f F (per year)
    y: &yield Yearly catch (t)
    caption: Ulltang, Fig. 2. Equilibrium catch with constant growth and recruitment, by age of first capture.
  fig3a:
    draw: recruit_curves
    x: Spawning biomass (t)
    y: Fish (millions)
    caption: Ulltang, Fig. 3a. The 0-group, and the 1-group that survives cannibalism, at the equilibria of F 0 to 2.5.
  fig3b_and_c:
    draw: juvenile_mortality
    x: [&biomass Mean biomass of ages 1+ (t), *f]
    y: Juvenile mortality (per year)
    caption: Ulltang, Figs. 3b and 3c. Mortality from the 0-group to age 1, at equilibrium.
  fig3d:
    draw: yield_curves
    x: *f
    y: *yield
    caption: Ulltang, Fig. 3d. Equilibrium catch with cannibalism and density-dependent growth, by yearly release.
  fig3e:
    draw: rebuilding
    x: Year
    y: *biomass
    caption: Ulltang, Fig. 3e. Rebuilding at F 0.75 from the equilibrium at F 2.4, with releases of 10 million a year.
  fig3f:
    draw: asymptotic_weight
    x: *biomass
    y: W∞ (kg)
    caption: Ulltang, Fig. 3f. Asymptotic weight against biomass, with the equilibria of five values of F.
  fig3g:
    draw: growth_curves
    x: Age (years)
    y: Weight (kg)
    caption: Ulltang, Fig. 3g. Weight at age at the equilibria of F 0 and F 2.5.
