// expect: unknown
// flags: --local_size=16 --num_groups=4
// Each assumption is too weak, or cannot hold. A run cannot judge it, so no fault is confirmed.
#define id get_global_id(0)

kernel void ascending(global int *out, global const int *place) {
  __requires(__implies(id < __other_int(id), place[id] <= place[__other_int(id)]));
  out[place[id]] = id;
}

kernel void across_groups(global int *out, global const int *place) {
  int at = place[id];
  __assume(__implies(__same_group, __distinct_int(at)));
  out[at] = id;
}

kernel void only_those_that_reach_it(global int *out, global const int *place) {
  int at = place[id];
  if (id > 0) __assume(__distinct_int(at));
  out[at] = id;
}

kernel void same_iteration(global const int *place, int n) {
  local int cells[64];
  for (int i = 0; i < n; i++) {
    int at = place[i * 64 + id];
    __assume(__distinct_int(at));
    cells[at] = id;
  }
}

kernel void too_late(global int *out, global const int *place) {
  int at = place[id];
  out[at] = id;
  __assume(__distinct_int(at));
}

kernel void no_other_thread(global const int *in) {
  int x = in[0];
  if (id == 0) __assume(x > 0 & __other_int(id) > 0);
  if (id == 0) __assert(x > 0);
}

kernel void divergence(global const int *in) {
  int x = in[id];
  __assume(__implies(__same_group, __uniform_bool(x > 0)));
  if (x > 1) barrier(CLK_LOCAL_MEM_FENCE);
}

kernel void can_be_met(global int *out) {
  __assume(id < __other_int(id));
  out[0] = id;
}

kernel void can_be_met_in_a_group(void) {
  local int cell;
  __assume(__uniform_int(get_local_id(0)));
  cell = id;
}
