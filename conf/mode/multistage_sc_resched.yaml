name: multistage_sc_resched
