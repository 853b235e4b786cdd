// expect: verified
// A pointer may go one past a member, and a pointer to the first row may walk over all of them.
typedef struct { int a[2]; int b[2]; } Pair;
kernel void fill(global Pair *p) {
  (&p[get_global_id(0)].a[2])[-1] = 1;
  local int rows[2][4];
  if (get_local_id(0) == 0) (&rows[0][0])[5] = 1;
}
