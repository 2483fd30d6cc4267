name: static_resched
