//! Functions of integers, and of the bits of any number.

use kpl::ir::{BinaryOp, Scalar, UnaryOp};

use crate::c::lower::formula::Num;

fn limits(x: Num<'_>) -> [Num<'_>; 2] {
    let (least, greatest) = x.ty().range();
    [x.integer(least), x.integer(greatest)]
}

fn add_saturating<'f>(x: Num<'f>, y: Num<'f>) -> Num<'f> {
    let [least, greatest] = limits(x);
    match x.ty().is_signed() {
        true => y.lt(0).select(x.max(least - y), x.min(greatest - y)) + y,
        false => x.min(greatest - y) + y,
    }
}

fn subtract_saturating<'f>(x: Num<'f>, y: Num<'f>) -> Num<'f> {
    let [least, greatest] = limits(x);
    match x.ty().is_signed() {
        true => y.lt(0).select(x.min(greatest + y), x.max(least + y)) - y,
        false => x.max(y) - y,
    }
}

fn distance<'f>(x: Num<'f>, y: Num<'f>) -> Num<'f> {
    (x.max(y) - x.min(y)).as_integer(false)
}

fn rotate_left<'f>(x: Num<'f>, count: Num<'f>) -> Num<'f> {
    let (x, count) = (x.as_integer(false), count.as_integer(false));
    (x << count) | (x >> -count)
}

/// The 64 bits `high:low`.
fn pair<'f>(low: Num<'f>, high: Num<'f>) -> Num<'f> {
    (high.as_integer(false).to(Scalar::U64) << 32) | low.as_integer(false)
}

/// The integer of type `ty` that is nearest to `x`.
pub(super) fn saturate(x: Num<'_>, ty: Scalar) -> Num<'_> {
    let (own, wanted) = (x.ty().range(), ty.range());
    let x = if own.0 < wanted.0 { x.max(x.integer(wanted.0)) } else { x };
    (if wanted.1 < own.1 { x.min(x.integer(wanted.1)) } else { x }).to(ty)
}

/// A function of any one type of number.
pub(super) fn generic_function<'f>(name: &str, arguments: &[Num<'f>]) -> Option<Num<'f>> {
    Some(match (name, arguments) {
        ("identity" | "expect", &[x, ..]) => x,
        ("negate", &[x]) => -x,
        ("add", &[x, y]) => x + y,
        ("subtract", &[x, y]) => x - y,
        ("multiply", &[x, y]) => x * y,
        ("quotient", &[x, y]) => x / y,
        ("clamp", &[x, low, high]) => x.max(low).min(high),
        ("bitselect", &[x, y, mask]) => {
            let [a, b, mask] = [x, y, mask].map(|number| number.as_integer(false));
            ((a & !mask) | (b & mask)).reinterpret(x.ty())
        }
        _ => return None,
    })
}

pub(super) fn function<'f>(name: &str, arguments: &[Num<'f>]) -> Option<Num<'f>> {
    arguments.first().filter(|first| first.ty().is_integer())?;
    let count = |x: Num<'f>, op| x.as_integer(false).unary(op);
    Some(match (name.strip_prefix("__").unwrap_or(name), arguments) {
        ("abs" | "labs" | "llabs", &[x]) if x.ty().is_signed() => x.lt(0).select(-x, x),
        ("abs", &[x]) => x,
        ("abs_diff", &[x, y]) => distance(x, y),
        ("sad" | "usad", &[x, y, sum]) => distance(x, y) + sum,
        ("min" | "umin" | "llmin" | "ullmin", &[x, y]) => x.min(y),
        ("max" | "umax" | "llmax" | "ullmax", &[x, y]) => x.max(y),
        ("add_sat", &[x, y]) => add_saturating(x, y),
        ("sub_sat", &[x, y]) => subtract_saturating(x, y),
        ("hadd" | "uhadd", &[x, y]) => (x & y) + ((x ^ y) >> 1),
        ("rhadd" | "urhadd", &[x, y]) => (x | y) - ((x ^ y) >> 1),
        ("mul_hi" | "mulhi" | "umulhi" | "mul64hi" | "umul64hi", &[x, y]) => {
            x.binary(BinaryOp::MultiplyHigh, y)
        }
        ("mad_hi", &[x, y, sum]) => x.binary(BinaryOp::MultiplyHigh, y) + sum,
        ("mad_sat", &[x, y, sum]) if x.bits() < 64 => {
            let wide = Scalar::integer(64, x.ty().is_signed())?;
            saturate(x.to(wide) * y + sum, x.ty())
        }
        ("mul24" | "umul24", &[x, y]) => x * y,
        ("mad24", &[x, y, sum]) => x * y + sum,
        ("clz" | "clzll" | "ctlz", &[x, ..]) => count(x, UnaryOp::LeadingZeros),
        ("ctz" | "cttz", &[x, ..]) => count(x, UnaryOp::TrailingZeros),
        ("ffs" | "ffsll", &[x]) => x.differs(0).select(count(x, UnaryOp::TrailingZeros) + 1, 0),
        ("popcount" | "popc" | "popcll" | "ctpop", &[x]) => count(x, UnaryOp::CountOnes),
        ("brev" | "brevll" | "bitreverse", &[x]) => count(x, UnaryOp::ReverseBits),
        ("rotate", &[x, count]) => rotate_left(x, count),
        ("upsample", &[high, low]) => {
            let wide = Scalar::integer(high.ty().bits() * 2, high.ty().is_signed())?;
            (high.to(wide) << high.bits()) | low.as_integer(false)
        }
        ("bswap", &[x]) => {
            let (x, last) = (x.as_integer(false), x.bits() - 8);
            let moved = |shift| ((x >> shift) & 0xff) << (last - shift);
            (0..=last).step_by(8).map(moved).reduce(|all, byte| all | byte)?
        }
        ("funnelshift_l", &[low, high, count]) => (pair(low, high) << (count & 31)) >> 32,
        ("funnelshift_lc", &[low, high, count]) => (pair(low, high) << count.min(32)) >> 32,
        ("funnelshift_r", &[low, high, count]) => pair(low, high) >> (count & 31),
        ("funnelshift_rc", &[low, high, count]) => pair(low, high) >> count.min(32),
        ("byte_perm", &[low, high, picks]) => {
            let byte =
                |at: i64| ((pair(low, high) >> (((picks >> (4 * at)) & 7) * 8)) & 0xff) << (8 * at);
            (0..4).map(byte).reduce(|all, byte| all | byte)?
        }
        ("hiloint2double", &[high, low]) => pair(low, high).reinterpret(Scalar::F64),
        _ => return None,
    })
}
