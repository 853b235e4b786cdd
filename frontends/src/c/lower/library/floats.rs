//! Functions of floats, composed from the few that the IR has.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LOG10_2, PI};

use kpl::ir::MathFn::{self, *};
use kpl::ir::Scalar;

use crate::c::lower::formula::Num;

const PRIMITIVES: [(&[&str], MathFn); 25] = [
    (&["fabs", "abs"], Abs),
    (&["floor"], Floor),
    (&["ceil"], Ceil),
    (&["trunc"], Trunc),
    (&["rint", "nearbyint", "roundeven"], Round),
    (&["sqrt", "fsqrt_rn", "dsqrt_rn"], Sqrt),
    (&["exp"], Exp),
    (&["exp2"], Exp2),
    (&["log"], Log),
    (&["log2"], Log2),
    (&["sin"], Sin),
    (&["cos"], Cos),
    (&["tan"], Tan),
    (&["asin"], Asin),
    (&["acos"], Acos),
    (&["atan"], Atan),
    (&["sinh"], Sinh),
    (&["cosh"], Cosh),
    (&["tanh"], Tanh),
    (&["asinh"], Asinh),
    (&["acosh"], Acosh),
    (&["atanh"], Atanh),
    (&["atan2"], Atan2),
    (&["pow", "pown", "powr", "powi"], Pow),
    (&["fma", "mad", "fmuladd", "fma_rn", "fmaf_rn"], Fma),
];

/// The bits of the fraction, and the bias of the exponent.
fn format(x: Num<'_>) -> (i64, i64) {
    match x.ty() {
        Scalar::F16 => (10, 15),
        Scalar::F32 => (23, 127),
        _ => (52, 1023),
    }
}

fn least_normal(x: Num<'_>) -> f64 {
    2f64.powi(1 - format(x).1 as i32)
}

fn sign_bit(x: Num<'_>) -> Num<'_> {
    x.as_integer(true).lt(0)
}

fn with_sign_of<'f>(x: Num<'f>, model: Num<'f>) -> Num<'f> {
    sign_bit(model).select(-x.apply(Abs), x.apply(Abs))
}

fn is_finite(x: Num<'_>) -> Num<'_> {
    x.apply(Abs).lt(f64::INFINITY)
}

/// Halves go away from zero.
fn round(x: Num<'_>) -> Num<'_> {
    let whole = x.apply(Trunc);
    (x - whole).apply(Abs).ge(0.5).select(whole + with_sign_of(x.like(1.0), x), whole)
}

/// The `e` of `x = m * 2^e` with `0.5 <= |m| < 1`, as an `i32`.
pub(super) fn exponent(x: Num<'_>) -> Num<'_> {
    let (fraction, bias) = format(x);
    let is_tiny = x.apply(Abs).lt(least_normal(x));
    let normal = is_tiny.select(x * 2f64.powi(fraction as i32), x);
    let field = ((normal.as_integer(false) >> fraction) & (2 * bias + 1)).to(Scalar::I32);
    let exponent = field - is_tiny.select(field.like(bias - 1 + fraction), bias - 1);
    (x.differs(0.0) & is_finite(x)).select(exponent, 0)
}

/// `x * 2^n`, in two steps since the power alone may be out of range.
pub(super) fn scale<'f>(x: Num<'f>, n: Num<'f>) -> Num<'f> {
    let n = n.as_integer(true);
    x * (n / 2).to(x.ty()).apply(Exp2) * (n - n / 2).to(x.ty()).apply(Exp2)
}

/// The trapezoid rule on erfc's integral, with the term for its pole. It is exact to about 1e-15.
fn erfc(x: Num<'_>) -> Num<'_> {
    const STEP: f64 = 0.5;
    let size = x.apply(Abs).to(Scalar::F64).min(30.0);
    let square = size * size;
    let points = (1..=12).map(|n| (f64::from(n) * STEP).powi(2));
    let sum = points
        .fold(size.like(0.5) / square, |sum, at| sum + size.like((-at).exp()) / (square + at));
    let pole = size.like(2.0) / ((size * (2.0 * PI / STEP)).apply(Exp) - 1.0);
    let tail = size * (2.0 * STEP / PI) * (-square).apply(Exp) * sum
        - size.lt(PI / STEP).select(pole, 0.0);
    let tail = size.lt(NEAR_ZERO).select(size.like(1.0) - erf_near_zero(size), tail);
    x.differs(x).select(x.to(Scalar::F64), x.lt(0.0).select(tail.like(2.0) - tail, tail))
}

const NEAR_ZERO: f64 = 0.005;

fn erf_near_zero(x: Num<'_>) -> Num<'_> {
    (x - x * x * x * (x.like(1.0 / 3.0) - x * x / 10.0)) * FRAC_2_SQRT_PI
}

/// A function by its name in C, OpenCL or LLVM, or by that of a faster or narrower variant.
pub(super) fn c_function<'f>(name: &str, arguments: &[Num<'f>]) -> Option<Num<'f>> {
    arguments.first().filter(|first| first.ty().is_float())?;
    let prefixes = ["__", "native_", "half_"];
    let name = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    by_name(name, arguments).or_else(|| by_name(name.strip_suffix('f')?, arguments))
}

fn by_name<'f>(name: &str, arguments: &[Num<'f>]) -> Option<Num<'f>> {
    if let Some(&(_, function)) = PRIMITIVES.iter().find(|(names, _)| names.contains(&name)) {
        let (first, others) = arguments.split_first()?;
        let others: Vec<_> = others
            .iter()
            .map(|&y| if y.ty().is_float() { y } else { y.as_integer(true) })
            .collect();
        return (arguments.len() == function.arity()).then(|| first.math(function, &others));
    }
    Some(match (name, arguments) {
        ("round", &[x]) => round(x),
        ("lround" | "llround", &[x]) => round(x).to(Scalar::I64),
        ("lrint" | "llrint", &[x]) => x.apply(Round).to(Scalar::I64),
        ("rsqrt" | "frsqrt_rn", &[x]) => x.like(1.0) / x.apply(Sqrt),
        ("recip" | "frcp_rn" | "drcp_rn", &[x]) => x.like(1.0) / x,
        ("cbrt", &[x]) => with_sign_of(x.apply(Abs).math(Pow, &[x.like(1.0 / 3.0)]), x),
        ("rcbrt", &[x]) => with_sign_of(x.apply(Abs).math(Pow, &[x.like(-1.0 / 3.0)]), x),
        ("exp10", &[x]) => x.like(10.0).math(Pow, &[x]),
        ("log10", &[x]) => (x.to(Scalar::F64).apply(Log2) * LOG10_2).to(x.ty()),
        ("expm1", &[x]) => (x * 0.5).apply(Sinh) * (x * 0.5).apply(Exp) * 2.0,
        ("log1p", &[x]) => {
            x.lt(1.0).select((x / (x + 2.0)).apply(Atanh) * 2.0, (x + 1.0).apply(Log))
        }
        ("erf", &[x]) => x.apply(Abs).lt(NEAR_ZERO).select(erf_near_zero(x), -erfc(x) + 1.0),
        ("erfc", &[x]) => erfc(x),
        ("normcdf", &[x]) => erfc(x * -FRAC_1_SQRT_2) * 0.5,
        ("sinpi", &[x]) => (x * PI).apply(Sin),
        ("cospi", &[x]) => (x * PI).apply(Cos),
        ("tanpi", &[x]) => (x * PI).apply(Tan),
        ("asinpi", &[x]) => x.apply(Asin) / PI,
        ("acospi", &[x]) => x.apply(Acos) / PI,
        ("atanpi", &[x]) => x.apply(Atan) / PI,
        ("atan2pi", &[y, x]) => y.math(Atan2, &[x]) / PI,
        ("ilogb", &[x]) => {
            x.equals(0.0).select(exponent(x).like(i64::from(i32::MIN)), exponent(x) - 1)
        }
        ("logb", &[x]) => {
            x.equals(0.0).select(x.like(f64::NEG_INFINITY), (exponent(x) - 1).to(x.ty()))
        }
        ("ldexp" | "scalbn" | "scalbln", &[x, n]) => scale(x, n),
        ("saturate", &[x]) => x.max(0.0).min(1.0),
        ("fmin" | "min" | "minnum", &[x, y]) => x.min(y),
        ("fmax" | "max" | "maxnum", &[x, y]) => x.max(y),
        ("fmod", &[x, y]) => x % y,
        ("fdim", &[x, y]) => x.le(y).select(x.like(0.0), x - y),
        ("copysign", &[x, y]) => with_sign_of(x, y),
        ("hypot", &[x, y]) => (x * x + y * y).apply(Sqrt),
        ("rhypot", &[x, y]) => x.like(1.0) / (x * x + y * y).apply(Sqrt),
        ("fadd_rn" | "dadd_rn", &[x, y]) => x + y,
        ("fsub_rn" | "dsub_rn", &[x, y]) => x - y,
        ("fmul_rn" | "dmul_rn", &[x, y]) => x * y,
        ("fdiv_rn" | "ddiv_rn" | "divide" | "fdivide", &[x, y]) => x / y,
        ("isnan", &[x]) => x.differs(x),
        ("isinf", &[x]) => x.apply(Abs).equals(f64::INFINITY),
        ("isfinite" | "finite", &[x]) => is_finite(x),
        ("isnormal", &[x]) => is_finite(x) & x.apply(Abs).ge(least_normal(x)),
        ("signbit", &[x]) => sign_bit(x),
        _ => return None,
    })
}

/// OpenCL's common and relational functions, and those of CUDA's samples.
pub(super) fn common_function<'f>(name: &str, arguments: &[Num<'f>]) -> Option<Num<'f>> {
    arguments.first().filter(|first| first.ty().is_float())?;
    Some(match (name, arguments) {
        ("degrees", &[x]) => x * (180.0 / PI),
        ("radians", &[x]) => x * (PI / 180.0),
        ("fracf", &[x]) => x - x.apply(Floor),
        ("sign", &[x]) => x
            .gt(0.0)
            .select(x.like(1.0), x.lt(0.0).select(x.like(-1.0), x.equals(x).select(x, 0.0))),
        ("mix" | "lerp", &[x, y, amount]) => x + (y - x) * amount,
        ("step", &[edge, x]) => x.lt(edge).select(x.like(0.0), 1.0),
        ("smoothstep", &[low, high, x]) => {
            let t = ((x - low) / (high - low)).max(0.0).min(1.0);
            t * t * (t.like(3.0) - t * 2.0)
        }
        ("maxmag" | "minmag", &[x, y]) => {
            let (a, b) = (x.apply(Abs), y.apply(Abs));
            match name {
                "maxmag" => a.gt(b).select(x, b.gt(a).select(y, x.max(y))),
                _ => a.lt(b).select(x, b.lt(a).select(y, x.min(y))),
            }
        }
        ("isequal", &[x, y]) => x.equals(y),
        ("isnotequal", &[x, y]) => x.differs(y),
        ("isgreater", &[x, y]) => x.gt(y),
        ("isgreaterequal", &[x, y]) => x.ge(y),
        ("isless", &[x, y]) => x.lt(y),
        ("islessequal", &[x, y]) => x.le(y),
        ("islessgreater", &[x, y]) => x.lt(y) | x.gt(y),
        ("isordered", &[x, y]) => x.equals(x) & y.equals(y),
        ("isunordered", &[x, y]) => x.differs(x) | y.differs(y),
        _ => return None,
    })
}
