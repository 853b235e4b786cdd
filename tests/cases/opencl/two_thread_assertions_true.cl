// expect: verified
// flags: --local_size=16 --num_groups=4
// Each assertion holds of every two threads that reach it.
#define lid get_local_id(0)

kernel void across_groups(void) { __assert(__distinct_int(get_global_id(0))); }

kernel void within_a_group(void) { __assert(__implies(__same_group, __exclusive(lid == 4))); }

kernel void each_way_round(void) {
  __assert(__implies(lid < __other_int(lid), lid < 15) && !__distinct_bool(lid < 16));
}

kernel void only_those_that_reach_it(void) {
  if (lid < 4) __assert(__other_int(lid) < 4);
}

kernel void same_iteration(int n) {
  for (int i = 0; i < n; i++) __assert(__uniform_int(i));
}

kernel void signs_and_floats(float x) {
  int below = (int)lid - 16;
  __assert(__other_int(below) < 0 & as_int(__other_float(x)) == as_int(x));
}

kernel void what_is_known_of_the_other(global const int *in) {
  int x = in[lid];
  __assume(x > 0);
  __assert(__other_int(x) > 0);
}

kernel void after_an_assumption(global const int *in) {
  int x = in[get_global_id(0)];
  __assume(__distinct_int(x));
  __assert(__exclusive(x == 7));
}

kernel void memory(void) {
  local int cells[16];
  cells[lid] = lid;
  barrier(CLK_LOCAL_MEM_FENCE);
  __assert(__implies(__same_group, cells[lid] != cells[__other_int(lid)]));
}

kernel void all(void) { __assert(__implies(lid > 8, __all(lid < 16))); }
