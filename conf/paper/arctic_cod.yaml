title: Garrod and Jones 1974, Northeast Arctic cod
code: operating_models.papers.arctic_cod.GarrodJones

claims:
  - claim: Eggs of 10⁸ unfished recruits (10¹⁴)
    source: The stock and recruitment relationship
    measure: eggs_of_recruits
    published: 3.12
    inferred: the scale of spawner weights
  - claim: Equilibrium stock at F {0} (10¹⁴ eggs)
    source: Figs. 2 and 3
    measure: stock
    published: {0: 22.3, 0.26: 7.3}
    cause: &weights The paper does not print its weights at age; ours are from the ICES assessment of 2018.
    unprinted: its weights at age
  - claim: Stock of the most {0} (10¹⁴ eggs)
    source: Fig. 2
    measure: stock_of_most
    published: {recruits: 8.9, surplus: 7.3}
  - claim: Recruits of a stock of {0}·10¹⁴ eggs (10¹⁴ eggs)
    source: Fig. 2
    measure: filial
    published: {7.3: 39.2}
    cause: &rounding The paper's own curve gives 39.146 recruits and a surplus of 31.846, which it rounds up.
  - claim: Surplus of a stock of {0}·10¹⁴ eggs (10¹⁴ eggs)
    source: Fig. 2
    measure: surplus
    published: {7.3: 31.9}
    cause: *rounding
  - claim: ln(stock / recruits) at {0}·10¹⁴ eggs
    source: Fig. 3
    measure: log_ratio
    published: {10: -1.38}
  - claim: ΣF at F {0}
    source: Fig. 3; at F 0.26 it is ln(39.2/7.3)
    measure: summed_f
    published: {0.205: 1.38, 0.26: 1.68, 0.43: 2.5}
    cause: *weights
    unprinted: its weights at age
  - claim: F that holds the stock at {0}·10¹⁴ eggs
    source: Conclusion (iii)
    measure: f_holding
    published: {7.3: 0.26}
    cause: *weights
    unprinted: its weights at age
  - claim: F of extinction
    source: Conclusion (ii)
    measure: f_crash
    published: 0.43
  - claim: F of the largest catch
    source: Conclusion (iii)
    measure: f_msy
    published: 0.26
    cause: The paper's optimum is that of surplus eggs. The catch peaks at a lower F, as yield per recruit falls.
    unprinted: its weights at age
  - claim: Catch at F {0}, given as over 800 (kt)
    source: Fig. 4
    measure: catch
    published: {0.26: 800 to 900}
  - claim: Highest F without a falling catch at {0} mm
    source: Figs. 5–7
    measure: highest_lasting_f
    published: {130: 0.3, 145: 0.4, 160: 0.5}
    cause: The paper judged trends by eye, with its own weights and 1971 stock; we compare two spans of 8 years.
    unprinted: its weights at age
  - claim: A {0} mm mesh loses at first and then gains, at every F above {1}
    source: Fig. 8
    measure: loses_then_gains
    published: {145/0.2: yes, 160/0.2: yes}
  - claim: At F {0} the catch first falls, then surges with the year classes of 1969–71
    source: Fig. 5
    measure: falls_then_surges
    published: {0.3: yes}
    cause: Our 1971 stock is from the ICES assessment of 2018, not from that of 1972.

figures:
  fig2:
    draw: replacement_curve
    x: &stock Parent stock (10¹⁴ eggs)
    y: Recruits, as their lifetime eggs (10¹⁴)
    caption: Garrod and Jones, Figs. 1 and 2. Their curve, in eggs on both axes. Their points are not published as numbers.
  fig3:
    draw: log_ratio_and_summed_f
    x: [*stock, F (per year)]
    y: [ln(stock / recruits), −ΣF (ln of a ratio)]
    caption: Garrod and Jones, Fig. 3. A stock is held by the F at which the lower line has the upper one's value.
  fig4:
    draw: equilibrium_curves
    x: *stock
    y: [&catch Yearly catch (kt), F (per year)]
    caption: Garrod and Jones, Fig. 4. The catch and F that hold each stock in equilibrium, at 130 mm.
  fig5_to_7:
    draw: catches_by_mesh
    x: Year
    y: *catch
    caption: Garrod and Jones, Figs. 5–7. Catches from the stock of 1971 at a constant F, with ages up to 11.
  fig8:
    draw: catches_by_f
    x: Year
    y: *catch
    caption: Garrod and Jones, Fig. 8. The three meshes side by side, at four values of F.
