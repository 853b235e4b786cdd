// expect: verified
// flags: --local_size=16 --num_groups=4
// Each assumption keeps every two threads apart.
#define id get_global_id(0)

kernel void ascending(global int *out, global const int *place) {
  __requires(__implies(id < __other_int(id), place[id] < place[__other_int(id)]));
  out[place[id]] = id;
}

kernel void across_groups(global int *out, global const int *place) {
  int at = place[id];
  __assume(__distinct_int(at));
  out[at] = id;
}

kernel void only_those_that_reach_it(global int *out, global const int *place) {
  int at = place[id];
  if (at > 0) __assume(__distinct_int(at));
  if (at > 0) out[at] = id;
}

kernel void same_iteration(global const int *place, int n) {
  local int cells[64];
  for (int i = 0; i < n; i++) {
    int at = place[i * 64 + id];
    __assume(__distinct_int(at));
    cells[at] = id;
    barrier(CLK_LOCAL_MEM_FENCE);
  }
}

kernel void no_other_thread(global const int *in) {
  int x = in[0];
  if (id == 0) __assume(x > 0 & __other_int(id) > 0);
  if (id == 0) __assert(__other_int(x) > 0);
}

kernel void divergence(global const int *in) {
  int x = in[id];
  __assume(__implies(__same_group, __uniform_bool(x > 0)));
  if (x > 0) barrier(CLK_LOCAL_MEM_FENCE);
}

kernel void can_be_met(global int *out, global const int *in) {
  __assume(__exclusive(in[id] > 0));
  if (in[id] > 0) out[0] = id;
}
