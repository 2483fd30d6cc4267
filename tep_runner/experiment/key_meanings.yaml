# What --help says of each key. docs/configuration.md and docs/algorithms.md say more.
system:
  path: "With system=custom: your tables, or a MATPOWER, PSS/E, PyPSA or pandapower network"
  tables: A folder or workbook of candidates, projects, stages or other tables that go with the network
  contingencies: A table of elements that fail together, or a PSS/E .con file
  dispatch: The name of the fixed dispatch to use, if the data has several
  max_new: The most new circuits in any corridor
  candidates: "duplicate: allow three more of each branch of a case; all: of those out of service too"
  scale: Multiplies all load and generation
  load_scale: Multiplies the load alone; a fixed dispatch follows it
  inactive_candidates: Include a case's candidates that have status 0
  columns: Maps your headings to ours, as in 'Peak=load_mw; Site=bus'
  row_hours: How long a row of the profiles table lasts; 0.25 for quarter hours
  cycle_hours: After so many hours, each store is as full as it was
  all_snapshots: Read all of a PyPSA network's hours and its storage, in place of its peak
  cost_unit: The money in one unit of a corridor's cost, such as 1e6
  years: The years of operation that a stage stands for
  draws: Plan on so many scenarios, drawn at random
  load_spread: How far drawn loads stray; 0.1 is up to 10% either way
  generation_spread: The same for generation
  draw_seed: The seed of those draws
  upgrades: Let existing circuits be replaced, as in [reconductor,series,shifter,open]
  reconductor_rating: Multiplies the ratings of a reconductored circuit
  reconductor_cost: Its cost, as a share of a new circuit's
  series_reactance: Multiplies the reactance of a circuit with a series capacitor
  series_cost: Its cost, as a share of a new circuit's
  shifter_deg: How far a phase shifter turns, either way
  shifter_cost: Its cost, as a share of a new circuit's
  open_cost: The same for switching a circuit out
mode:
  shed_tolerance_mw: The most load that any one state may shed
  outages: Secure against one circuit of these corridors only, one at a time, as in [9,3-5]
  outage_loading: Secure only against corridors loaded to this share of their rating
  emergency_factor: Multiplies ratings after an outage
  resched_after_outage: Let a fixed dispatch change after an outage
  skip_radial: Leave out the outages that split the existing network
  objective: investment, or total to add the operating cost
  generator_outages: Let each generator fail in turn too
  double_outages: Secure against every pair of circuit outages too
  max_redispatch: The share of its capacity by which a generator may move after an outage
  min_generation: Hold generators to their min_mw
  network: The power flow model, dc or ac
  shunt_cost: In AC, the cost of each MVAr of compensation
  shunt_max_mvar: In AC, the most compensation at a bus
  budget: The most that all stages together may invest, undiscounted
  value_of_lost_load: With objective=total, intact states may lose load at this price for each MWh
  carbon_price: With objective=total, the price of each tonne of CO2
  storage_reserve_hours: In _sc modes, for how long each store must be able to discharge after an outage
study:
  enabled: Write study.html and its tables
  seconds: A time limit for the study
plan: The plan's file, or a run's folder. Without one, the network is studied as it is
workers: The cores that one run or check uses
seed: The seed of the search
resume: Skip the jobs that MLflow shows as finished
stop:
  seconds: End the search after this time
  lps: End it after this many LPs
  stall: End it after this many iterations without a cheaper plan
  target: End it at this cost
bound:
  seconds: After the search, spend this long on a lower bound
export: Write the expanded network for PyPSA (.nc) or pandapower (.json); or, in a run, the mixed-integer model (.mps, .lp)
figures: Draw diagram.png and convergence.png
alternatives: Look for so many good plans that differ
evaluator:
  path: fast, or lp to judge each state with HiGHS
  violation: Rank infeasible plans by overload or by shedding
  cache_plans: The number of verdicts remembered
tracking:
  enabled: Log the run to MLflow
  experiment: The MLflow experiment
algo:
  solver: highs or scip, for milp and bound.seconds
  start: A plan's file to start from
  index: "The sensitivity index: vgs, garver, least_effort or min_shedding"
  outage_states: The most outage states in one step's LP
  look_ahead: Let each step's LP hold the later stages too
  population: The number of members
  tournament: The members drawn to choose each parent
  diversity: The positions in which members must differ
  restart_after: Offspring per member without progress, before a new population
  unfitness: Rank infeasible plans by the evaluator's violation, or always by shedding
  postpone: Build later a circuit that cannot be removed
  cost_noise: Log-normal noise on the costs that founders are made with
  round_up: Round the founders upwards more often than down
  repair_founders: Make founders feasible before they join
  first_founders: The founders made before breeding starts; null for all
  share_circuits: Give each of those the circuits that all members have
  founder_wait: Offspring without progress, after which more founders join
  elitism: The chance that the best member is a parent without a tournament
  clearing: The chance that a mutation takes all new circuits out of a region
  mutations: The most corridors that one mutation changes
  gene_order: Order the genes by distance from a random corridor, or by rows
  cut_per_stage: Draw a cut point for each stage
  always_mutate: Mutate every offspring, not only those that were not recombined
  mutation: regional, mostly removals in one region; or random
  emptying: The chance that a removal takes all of a corridor's new circuits
  closing: The chance that the repair may not rebuild what the mutation removed
  per_index: The neighbours that each index adds to a repair's list
  random_picks: The random neighbours in that list
  reuse: The chance of trying first what has helped the same state before
  repair_noise: Log-normal noise on the costs in a repair
  repair_choice: value, the most violation removed for the cost; or least_violation
  trials: The neighbours judged in a repair step; null for the whole list
  rounded_additions: List the hybrid model's whole solution as one neighbour
  duals_first: List the circuits that the failing state's duals favour before all other indices
  cost_bias: How far a repair may lean to cheap circuits
  repair_cap: The share above its parent's cost at which a repair gives up
  repair_copies: Repair again an offspring that ends as a copy of a member
  local_removal: Try to remove only the circuits near what is new in an offspring
  tabu_share: The tabu phase's share of the LPs; null for what it earns
  merge: Exchange cheaper pieces between an offspring, its parent and the best member
  swaps: The length of a tabu move's candidate list
  moves_per_corridor: The length of an annealing walk
  model: disjunctive, or hybrid or transportation for a lower bound
  start_lps: The budget of the annealing run that gives the first plan

# Where one algorithm means another thing by a key:
Anneal:
  diversity: The first distance between members, as a share of the founders' mean distance
Sts:
  restart_after: Moves without a cheaper plan that end a phase
