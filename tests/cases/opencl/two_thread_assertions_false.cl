// expect: unknown
// flags: --local_size=16 --num_groups=4
// Each assertion is false, or races. No run can show that, since a run ends where it meets one.
#define lid get_local_id(0)

kernel void across_groups(void) { __assert(__distinct_int(lid)); }

kernel void within_a_group(void) { __assert(__implies(__same_group, __exclusive(lid / 2 == 4))); }

kernel void each_way_round(void) { __assert(__implies(__same_group, lid < __other_int(lid))); }

kernel void only_those_that_reach_it(void) {
  if (lid <= 4) __assert(__other_int(lid) < 4);
}

kernel void same_iteration(int n) {
  for (int i = lid; i < n; i++) __assert(__uniform_int(i));
}

kernel void signs_and_floats(float x) {
  int below = (int)lid - 15;
  __assert(__other_int(below) < 0 & as_int(__other_float(x)) == as_int(x));
}

kernel void what_is_known_of_the_other(global const int *in) {
  int x = in[lid];
  if (lid > 0) __assume(x > 0);
  __assert(__other_int(x) > 0);
}

kernel void after_an_assumption(global const int *in) {
  int x = in[get_global_id(0)];
  __assume(__implies(__same_group, __distinct_int(x)));
  __assert(__exclusive(x == 7));
}

kernel void memory(void) {
  local int cells[16];
  cells[lid] = 0;
  barrier(CLK_LOCAL_MEM_FENCE);
  __assert(__implies(__same_group, cells[__other_int(lid)] == 0));
  cells[lid] = 1;
}

kernel void all(void) { __assert(__implies(lid < 8, __all(lid < 15))); }

kernel void who_is_enabled(void) {
  if (lid < 4) __assert(__uniform_bool(__enabled()));
}

kernel void other_of_the_other(void) { __assert(__other_int(__other_int(lid)) == __other_int(lid)); }
