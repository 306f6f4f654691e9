title: Myers, Mertz and Fowlow 1996, the growth rate of 20 cod stocks
code: operating_models.papers.myers_cod.MyersMertzFowlow

claims:
  - claim: r_m of {0}, by eq. 8 (per year)
    source: Table 1, where the last digit for labrador is unreadable
    measure: r_m
    tests: appendix
    published: {
      west_greenland: 0.44, labrador: 0.30 to 0.39, southern_grand_bank: 0.49, northern_gulf: 0.39,
      st_pierre_bank: 0.53, southern_gulf: 0.33, eastern_scotian_shelf: 0.58, southwest_scotian_shelf: 0.72,
      georges_bank: 1.24, southeast_baltic: 1.20, central_baltic: 0.97, celtic_sea: 1.07, faroe_plateau: 0.78,
      iceland: 0.43, irish_sea: 1.52, kattegat: 0.97, barents_sea: 0.44, north_sea: 0.90, skagerrak: 1.29,
      west_of_scotland: 1.36}
    inferred: the age at recruitment, with an adult survival of exp(−0.2)
  - claim: Slope of {0} on temperature, {1} (per °C)
    source: Table 2
    measure: slope
    tests: appendix
    published: {
      r_m/West: 0.07, r_m/East: 0.15, r_m/All: 0.09, α̃/West: 1.58, α̃/East: 4.15, α̃/All: 3.33,
      age at maturity/West: -0.62, age at maturity/East: -0.45, age at maturity/All: -0.47}
    cause: &tables >-
      Table 2 seems to be from other estimates of r_m and α̃ than Table 1 prints, since the ages and temperatures
      give back their own rows.
  - claim: R² of {0} on temperature, {1}
    source: Table 2
    measure: r_squared
    tests: appendix
    published: {
      r_m/West: 0.78, r_m/East: 0.64, r_m/All: 0.58, α̃/West: 0.06, α̃/East: 0.16, α̃/All: 0.21,
      age at maturity/West: 0.92, age at maturity/East: 0.34, age at maturity/All: 0.65}
    cause: *tables
  - claim: P of no slope of {0} on temperature, {1}
    source: Table 2, with 01003 read as 0.003
    measure: p_value
    tests: appendix
    published: {
      r_m/West: 0.002, r_m/East: 0.003, r_m/All: 0.00009, α̃/West: 0.5, α̃/East: 0.2, α̃/All: 0.04,
      age at maturity/West: 0.00005, age at maturity/East: 0.06, age at maturity/All: 0.00002}
    cause: *tables
  - claim: "{0} depends on {1} (P < 0.05)"
    source: Figs. 5–7
    measure: depends_on
    tests: appendix
    published: {r_m/temperature: yes, r_m/age at maturity: yes, age at maturity/temperature: yes}
  - claim: "{0} does not depend on {1} (P ≥ 0.05)"
    source: Figs. 5 and 6
    measure: is_independent_of
    tests: appendix
    published: {α̃/temperature: yes, α̃/age at maturity: yes}
    cause: The paper's own Table 2 has P = 0.04. It rests on the Irish Sea, whose α̃ the authors doubt.
  - claim: Age at maturity moves r_m more than {0} does
    source: Fig. 1
    measure: age_matters_more_than
    published: {α̃: yes, adult survival: yes}
  - claim: Doubling time of {0} (years)
    source: Discussion
    measure: doubling_time
    tests: appendix
    published: {labrador: 2}
  - claim: Eq. 8 is the delayed-recruitment model's growth at low abundance, for all 20 stocks
    source: Overlapping generations
    measure: models_grow_as_eq_8
    published: yes

figures:
  fig1:
    draw: growth_rates
    x: Slope at the origin (spawners per spawner)
    y: &rate Growth rate (per year)
    caption: >-
      Myers, Mertz and Fowlow, Fig. 1. The growth rate r_m by eq. 8, for three ages at maturity. Adult survival is
      0 (solid), 0.4 (dotted) or 0.8 (dashed).
  fig5:
    draw: against_temperature
    x: &temperature Bottom temperature (°C)
    y: &both [*rate, Spawners per spawner]
    caption: Myers, Mertz and Fowlow, Fig. 5. Table 1's r_m and α̃ against temperature. The numbers are its rows.
  fig6:
    draw: against_age
    x: &age Age at maturity (years)
    y: *both
    caption: Myers, Mertz and Fowlow, Fig. 6. Table 1's r_m and α̃ against the age at maturity.
  fig7:
    draw: age_against_temperature
    x: *temperature
    y: *age
    caption: Myers, Mertz and Fowlow, Fig. 7. Table 1's age at maturity against temperature.
