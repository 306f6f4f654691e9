title: Lett, Stobo and Doubleday 1975, Northwest Atlantic mackerel
code: operating_models.papers.mackerel.LettStoboDoubleday

claims:
  - claim: Catch at F {0}, random temperature (kt)
    source: Results, Fig. 4
    measure: catch
    published: {0.6: 4.5e2, 0.7: 4.5e2, 0.8: 14, 0.9: 14}
    cause: &weights The paper does not print its weights and selection; ours are from later assessments.
    unprinted: its weights and selection
  - claim: F of the most {0}, in steps of 0.1, constant temperature
    source: Results
    measure: f_of_most
    published: {catch: 0.7, recruits: 0.6}
    cause: *weights
    unprinted: its weights and selection
  - claim: Recruits at F {0} (millions)
    source: Results
    measure: recruits
    published: {0.6: 3e3}
  - claim: Recruits at F {0}, as a multiple of the unfished
    source: Results
    measure: recruits_over_unfished
    published: {0.6: 2}
    cause: *weights
    unprinted: its weights and selection
  - claim: Length of the cycle in {0} at F {1}, {2} temperature (years)
    source: Results, Figs. 1–4
    measure: cycle
    published: {recruits/0/constant: 6, recruits/0/random: 6, catch/0.1/constant: 6}
    cause: *weights
    unprinted: its weights and selection
  - claim: The cycle in catch is gone at F {0}, constant temperature
    source: Results, Fig. 3
    measure: cycle_is_gone
    published: {0.3: yes}
  - claim: Variation in {0} is greatest without fishing, {1} temperature
    source: Figs. 1 and 5
    measure: varies_most_unfished
    published: {recruits/constant: yes, ssb/random: yes}
  - claim: Years for recruits to settle at F {0}
    source: Results, Fig. 1
    measure: settling_years
    published: {0.3: 2e1, 0.9: 3e1}
    cause: &start The paper gives neither its starting state nor its test of arrival; ours is within 5 %.
    unprinted: its starting state
  - claim: Years for recruits to recover from F 0.8, at F {0}
    source: Results, Fig. 2
    measure: recovery_years
    published: {0: 12, 0.3: 25}
    cause: *start
    unprinted: its starting state
  - claim: Years for recruits to settle after F 0.8, at F {0}
    source: Results, Fig. 2
    measure: years_to_stability
    published: {0.3: 4e1}
    cause: *start
    unprinted: its starting state
  - claim: At F {0} the catch halves at least a year sooner when temperature is random
    source: Results, Fig. 4
    measure: noise_hastens_decline
    one_run: one_run_declines_sooner
    published: {0.8: yes}
    cause: The paper compares one random run; on average, noise makes no such difference.

figures:
  fig1:
    draw: steady_recruits
    x: Year
    y: &recruits Recruits at age 2 (millions)
    caption: Lett, Stobo and Doubleday, Fig. 1. Recruits at a constant temperature, from the equilibrium at F 0.6.
  fig2:
    draw: random_recruits
    x: Year
    y: *recruits
    caption: Lett, Stobo and Doubleday, Fig. 2. Recruits in one run with random temperature.
  fig3:
    draw: steady_catch
    x: Year
    y: &catch Yearly catch (kt)
    caption: Lett, Stobo and Doubleday, Fig. 3. Catch at a constant temperature, from the equilibrium at F 0.6.
  fig4:
    draw: random_catch
    x: Year
    y: *catch
    caption: Lett, Stobo and Doubleday, Fig. 4. Catch in one run with random temperature.
  fig5:
    draw: random_biomass
    x: Year
    y: Biomass at the end of the year (kt)
    caption: Lett, Stobo and Doubleday, Fig. 5. Biomass in one run with random temperature.
  fig6:
    draw: yield_curve
    x: F (per year)
    y: *catch
    caption: Lett, Stobo and Doubleday, Fig. 6. Long-run catch against F at a constant temperature.
