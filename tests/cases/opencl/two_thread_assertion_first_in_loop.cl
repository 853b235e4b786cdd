// expect: unknown
// flags: --local_size=16 --num_groups=2
// The assertion is false. That it begins the loop does not make it an invariant to be left out.
kernel void count(int n) {
  int own = get_local_id(0), i = 0;
  do {
    __assert(__uniform_int(own));
    i++;
  } while (i < n);
}
