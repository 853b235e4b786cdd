// GPUVerify's annotations. __KPL_ANNOTATIONS says which count: none (0), preconditions (1), all
// but invariants (2), or all (3). The functions have no bodies: the lowering knows them by name.

__KPL_DECLARE void __kpl_begin(int);
__KPL_DECLARE void __kpl_end(bool);
__KPL_DECLARE void __kpl_unused(void);
__KPL_DECLARE unsigned long __kpl_other(unsigned long);
__KPL_DECLARE float __kpl_other_float(float);
__KPL_DECLARE bool __kpl_other_bool(bool);
__KPL_DECLARE bool __kpl_every(bool);
__KPL_DECLARE bool __kpl_same_group(void);
__KPL_DECLARE void __kpl_unmodelled(void);
__KPL_DECLARE void __kpl_modular(void);
__KPL_DECLARE size_t __kpl_offset(size_t);
__KPL_DECLARE size_t __kpl_read_offset(int, __KPL_ARRAY);
__KPL_DECLARE size_t __kpl_write_offset(int, __KPL_ARRAY);
__KPL_DECLARE bool __kpl_result_bool(void);
__KPL_DECLARE int __kpl_result_int(void);

#define __KPL_ANNOTATE(kind, ...) (__kpl_begin(kind), __kpl_end(__VA_ARGS__))
#define __KPL_JOIN(a, b) a##b
#define __KPL_AXIOM(n, ...) __KPL_DECLARE void __KPL_JOIN(__kpl_axiom_, n)(void) { __requires(__VA_ARGS__); }

#if __KPL_ANNOTATIONS >= 1
#define __requires(...) __KPL_ANNOTATE(0, (__VA_ARGS__))
#else
#define __requires(...) ((void)0)
#endif

#if __KPL_ANNOTATIONS >= 2
#define __assume(...) __KPL_ANNOTATE(1, (__VA_ARGS__))
#define __assert(...) __KPL_ANNOTATE(2, (__VA_ARGS__))
#define __ensures(...) __KPL_ANNOTATE(4, (__VA_ARGS__))
#define __KPL_UNUSED __kpl_unused()
#else
#define __assume(...) ((void)0)
#define __assert(...) ((void)0)
#define __ensures(...) ((void)0)
#define __KPL_UNUSED ((void)0)
#endif

#if __KPL_ANNOTATIONS >= 3
#define __invariant(...) __KPL_ANNOTATE(3, (__VA_ARGS__))
#else
#define __invariant(...) __KPL_UNUSED
#endif

#define __axiom(...) __KPL_AXIOM(__COUNTER__, __VA_ARGS__)
#define __global_requires __requires
#define __global_ensures __ensures
#define __global_assert __assert
#define __global_invariant __invariant
// Every pointer argument is an array of its own already.
#define __requires_fresh_array(p) ((void)0)

#define __candidate_invariant(...) __KPL_UNUSED
#define __candidate_global_invariant(...) __KPL_UNUSED
#define __function_wide_invariant(...) __KPL_UNUSED
#define __function_wide_candidate_invariant(...) __KPL_UNUSED
#define __read_permission(...) __KPL_UNUSED
#define __barrier_invariant_1(...) __KPL_UNUSED
#define __barrier_invariant_2(...) __KPL_UNUSED
#define __barrier_invariant_3(...) __KPL_UNUSED
#define __barrier_invariant_4(...) __KPL_UNUSED
#define __barrier_invariant_5(...) __KPL_UNUSED
#define __barrier_invariant_6(...) __KPL_UNUSED
#define __barrier_invariant_7(...) __KPL_UNUSED
#define __barrier_invariant_8(...) __KPL_UNUSED
#define __barrier_invariant_9(...) __KPL_UNUSED
#define __barrier_invariant_10(...) __KPL_UNUSED
#define __barrier_invariant_11(...) __KPL_UNUSED
#define __barrier_invariant_12(...) __KPL_UNUSED
#define __barrier_invariant_13(...) __KPL_UNUSED
#define __barrier_invariant_14(...) __KPL_UNUSED
#define __barrier_invariant_15(...) __KPL_UNUSED
#define __barrier_invariant_16(...) __KPL_UNUSED
#define __barrier_invariant_17(...) __KPL_UNUSED
#define __barrier_invariant_18(...) __KPL_UNUSED
#define __barrier_invariant_19(...) __KPL_UNUSED
#define __barrier_invariant_20(...) __KPL_UNUSED
#define __barrier_invariant_binary_1(...) __KPL_UNUSED
#define __barrier_invariant_binary_2(...) __KPL_UNUSED
#define __barrier_invariant_binary_3(...) __KPL_UNUSED
#define __barrier_invariant_binary_4(...) __KPL_UNUSED
#define __non_temporal_loads_begin() ((void)0)
#define __non_temporal_loads_end() ((void)0)
#define __reads_from(p) __kpl_modular()
#define __writes_to(p) __kpl_modular()
#define __array_snapshot(to, from) __kpl_modular()

// An annotation is evaluated only by the threads that reach it.
#define __enabled() true
#define __implies(a, b) (!(a) | !!(b))
#define __ite(condition, a, b) ((condition) ? (a) : (b))
#define __is_pow2(x) (((x) & ((x) - 1)) == 0)
#define __mod_pow2(x, y) ((x) & ((y) - 1))
#define __ptr_offset_bytes(p) __kpl_offset((size_t)(p))
#define __old_int(x) (x)
#define __old_bool(x) (x)
#define __return_val_int() __kpl_result_int()
#define __return_val_bool() __kpl_result_bool()

#define __no_read(p) (!__read(p))
#define __no_write(p) (!__write(p))
#define __read_offset_bytes(p) __kpl_read_offset(0, p)
#define __write_offset_bytes(p) __kpl_write_offset(0, p)
#define __read_implies(p, ...) __implies(__read(p), (__VA_ARGS__))
#define __write_implies(p, ...) __implies(__write(p), (__VA_ARGS__))

// What one thread cannot tell by itself.
#define __other_int(x) ((__typeof__(+(x)))__kpl_other(x))
#define __other_bool(x) __kpl_other_bool(x)
#define __other_float(x) __kpl_other_float(x)
#define __same_group __kpl_same_group()
#define __uniform_int(x) ((x) == __other_int(x))
#define __uniform_bool(x) (!(x) == !__other_bool(x))
#define __distinct_int(x) ((x) != __other_int(x))
#define __distinct_bool(x) (!__uniform_bool(x))
#define __exclusive(x) (!(x) | !__other_bool(x))
#define __at_most_one __exclusive

#define __KPL_UNMODELLED(x) (__kpl_unmodelled(), (x))
#define __other_ptr __KPL_UNMODELLED
#define __uniform_ptr(x) __KPL_UNMODELLED(true)
#define __dominator_enabled() __KPL_UNMODELLED(true)
#define __atomic_has_taken_value(...) __KPL_UNMODELLED(true)
#define __return_val_ptr() __KPL_UNMODELLED((void *)0)
#define __return_val_funptr(type) __KPL_UNMODELLED((type)0)

// Whether a sum of up to four unsigned numbers fits in the type of the first.
#define __add_noovfl(...) __KPL_SUM_FITS(__VA_ARGS__, 0, 0, 0)
#define __KPL_SUM_FITS(a, b, c, d, ...) \
  ((__typeof__(a))((a) + (b)) >= (a) & (__typeof__(a))((a) + (b) + (c)) >= (c) & \
   (__typeof__(a))((a) + (b) + (c) + (d)) >= (d))
#define __KPL_EXACT_SUM(type, x, y) ({ \
  type __x = (x), __y = (y), __sum = __x + __y; \
  __KPL_ANNOTATE(1, (long)__x + __y == __sum); \
  __sum; \
})
#define __add_noovfl_char(x, y) __KPL_EXACT_SUM(char, x, y)
#define __add_noovfl_short(x, y) __KPL_EXACT_SUM(short, x, y)
#define __add_noovfl_int(x, y) __KPL_EXACT_SUM(int, x, y)
#define __add_noovfl_unsigned_char(x, y) __KPL_EXACT_SUM(unsigned char, x, y)
#define __add_noovfl_unsigned_short(x, y) __KPL_EXACT_SUM(unsigned short, x, y)
#define __add_noovfl_unsigned_int(x, y) __KPL_EXACT_SUM(unsigned, x, y)
