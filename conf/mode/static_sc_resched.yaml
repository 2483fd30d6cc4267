name: static_sc_resched
