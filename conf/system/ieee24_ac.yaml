# With AC data, for mode.network=ac and a _resched mode.
name: ieee24_ac
