name: ieee24
dispatch: g1
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 20, tournament: 2}
  multistage: {population: 20, tournament: 2}
  # The sweeps of conf/experiment stop at these costs, the best known.
  target:
    static_resched: 152
    static_sc_resched: 441
    static_by_dispatch: {g1: 390, g2: 392, g3: 218, g4: 342}
    static_sc_by_dispatch: # without and with mode.resched_after_outage
      g1: {"False": 1033, "True": 529}
      g2: {"False": 1034, "True": 517}
      g3: {"False": 877, "True": 471}
      g4: {"False": 899, "True": 441}
