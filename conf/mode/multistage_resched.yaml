name: multistage_resched
