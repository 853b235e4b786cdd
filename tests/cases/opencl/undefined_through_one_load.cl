// expect: race
// flags: --groups 1 --threads 4
// One load reads two undefined arrays, and only the second decides an index.
int first(__local int *list) { return list[0]; }

__kernel void scatter(__global int *out) {
  __local int values[4];
  __local int steps[4];
  int value = first(values);
  out[get_local_id(0) * (first(steps) + 1)] = value;
}
