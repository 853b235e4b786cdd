//! Functions that treat each lane of a vector by itself, conversions among them.

use kpl::ir::{ExprId, MathFn, Scalar};

use super::{Call, Outcome, floats, integers};
use crate::c::llvm::Type;
use crate::c::lower::formula::Num;
use crate::c::lower::value::Val;
use crate::c::lower::{Lowered, Lowering};
use crate::c::usage::Lanes;

/// Rounds `x` into `ty` in the direction that a conversion's name ends with, if it names one.
fn convert<'f>(x: Num<'f>, ty: Scalar, name: &str) -> Option<Num<'f>> {
    let rounding = match name.rsplit('_').next()? {
        "rte" | "rn" => Some(MathFn::Round),
        "rtz" | "rz" => Some(MathFn::Trunc),
        "rtp" | "ru" => Some(MathFn::Ceil),
        "rtn" | "rd" => Some(MathFn::Floor),
        _ => None,
    };
    Some(match (x.ty().is_float(), ty.is_float(), rounding) {
        (true, false, Some(direction)) => x.apply(direction).to(ty),
        (false, false, _) if name.contains("_sat") => integers::saturate(x, ty),
        (_, true, Some(direction)) if direction != MathFn::Round && ty.bits() <= x.ty().bits() => {
            return None;
        }
        _ => x.to(ty),
    })
}

/// `convert_uchar4_sat`, `__float2int_rn`, `__float_as_int` and their like.
fn conversion<'f>(call: &Call<'_>, x: Num<'f>) -> Option<Num<'f>> {
    let ty = call.result.as_vector().lane().scalar()?;
    let typed = |target: &str| match ty.is_integer() {
        true => Scalar::integer(ty.bits(), !target.starts_with('u')),
        false => Some(ty),
    };
    if let Some(target) = call.name.strip_prefix("convert_") {
        return convert(x, typed(target)?, target);
    }
    let name = call.name.strip_prefix("__")?;
    if let Some((_, target)) = name.split_once("_as_") {
        return Some(x.reinterpret(typed(target)?));
    }
    match name.split_once('2')? {
        (_, "hiint") => Some(x.as_integer(false) >> 32),
        (_, "loint") => Some(x.as_integer(false)),
        ("float" | "double" | "half" | "int" | "uint" | "ll" | "ull", target) => {
            convert(x, typed(target)?, target)
        }
        _ => None,
    }
}

impl Lowering<'_, '_> {
    /// The lanes of an argument. A scalar has one.
    pub(super) fn argument_lanes(
        &mut self,
        call: &Call<'_>,
        position: usize,
    ) -> Lowered<Vec<ExprId>> {
        let ty = call.types[position].as_vector();
        let lanes = call.arguments[position].lanes(&ty);
        lanes.iter().map(|lane| self.signed_number(call, lane, &ty)).collect()
    }

    /// The value that a call returns for these lanes.
    pub(super) fn result(&mut self, ty: &Type, lanes: Vec<ExprId>) -> Val {
        let ty = ty.as_vector();
        let wanted = ty.lane().scalar().unwrap_or(Scalar::U64);
        let lane = |lane| {
            let own = self.ir.ty(lane);
            Val::Number(match own {
                // A vector's lane is true when all its bits are set.
                Scalar::Bool if ty.lane_count().is_some() => {
                    self.ir.formula([lane], |[b]| -b.to(wanted))
                }
                _ if own.is_integer() && wanted.is_integer() && own.bits() == wanted.bits() => lane,
                _ => self.ir.convert(lane, wanted),
            })
        };
        Val::from_lanes(lanes.into_iter().map(lane).collect(), &ty)
    }

    /// Applies a formula to each lane of the arguments. A scalar stands for all lanes.
    pub(super) fn lanewise(
        &mut self,
        call: &Call<'_>,
        formula: impl for<'f> Fn(&[Num<'f>]) -> Option<Num<'f>>,
    ) -> Outcome {
        let is_numeric = |ty: &Type| ty.as_vector().lane().scalar().is_some();
        if !call.types.iter().chain([call.result]).all(is_numeric) {
            return Ok(None);
        }
        let arguments =
            (0..call.arguments.len()).map(|position| self.argument_lanes(call, position));
        let arguments: Vec<_> = arguments.collect::<Lowered<_>>()?;
        let lane = |lane: usize| {
            let inputs: Vec<_> =
                arguments.iter().map(|lanes| lanes[lane.min(lanes.len() - 1)]).collect();
            self.ir.try_formula(&inputs, &formula)
        };
        let lanes = (0..call.result.as_vector().lane_count().unwrap_or(1)).map(lane);
        Ok(lanes.collect::<Option<_>>().map(|lanes| self.result(call.result, lanes)))
    }

    pub(super) fn scalar_function(&mut self, call: &Call<'_>) -> Outcome {
        if call.types.last() == Some(&Type::Pointer) {
            return self.with_second_result(call);
        }
        if call.name.ends_with("24") {
            return self.product_of_24_bits(call);
        }
        let (name, is_vector) = (call.name, call.result.lane_count().is_some());
        self.lanewise(call, |arguments| match (name, arguments) {
            ("select", &[x, y, mask]) if is_vector => {
                Some(mask.as_integer(true).lt(0).select(y, x))
            }
            ("select", &[x, y, mask]) => Some(mask.differs(0).select(y, x)),
            _ => integers::generic_function(name, arguments)
                .or_else(|| integers::function(name, arguments))
                .or_else(|| floats::c_function(name, arguments))
                .or_else(|| floats::common_function(name, arguments))
                .or_else(|| conversion(call, *arguments.first()?)),
        })
    }

    /// `mul24` is a plain product by assumption, since exact masks would hide every index from the
    /// verifier. A constant that breaks the assumption is no such case, and is masked.
    fn product_of_24_bits(&mut self, call: &Call<'_>) -> Outcome {
        let range = if call.signed == Some(true) { -1 << 23..1 << 23 } else { 0..1 << 24 };
        let mut is_exact = false;
        for position in 0..call.arguments.len().min(2) {
            let lanes = self.argument_lanes(call, position)?;
            let mut constants = lanes.into_iter().filter_map(|lane| self.ir.as_integer(lane));
            is_exact |= constants.any(|constant| !range.contains(&constant));
        }
        if !is_exact {
            self.ir
                .assume_that("mul24", "the factors of each 24-bit multiplication fit in 24 bits");
        }
        self.lanewise(call, |arguments| {
            let mut arguments = arguments.to_vec();
            arguments
                .iter_mut()
                .take(if is_exact { 2 } else { 0 })
                .for_each(|x| *x = (*x << 8) >> 8);
            integers::function(call.name, &arguments)
        })
    }

    /// A function that stores a further result through a pointer.
    fn with_second_result(&mut self, call: &Call<'_>) -> Outcome {
        let name = call.name.trim_start_matches("__");
        let name = name.strip_suffix('f').filter(|_| name != "modf").unwrap_or(name);
        let ty = &call.types[0];
        let integer = match ty {
            Type::Vector(_, count) => Type::Vector(Type::Integer(32).into(), *count),
            _ => Type::Integer(32),
        };
        // What is returned, and then what each pointer receives.
        let results: &[(&str, &Type)] = match (name, call.arguments.len()) {
            ("sincos", 2) => &[("sin", ty), ("cos", ty)],
            ("sincos", 3) => &[("sin", ty), ("sin", ty), ("cos", ty)],
            ("sincospi", 3) => &[("sinpi", ty), ("sinpi", ty), ("cospi", ty)],
            ("fract", 2) => &[("above floor", ty), ("floor", ty)],
            ("modf", 2) => &[("beyond trunc", ty), ("trunc", ty)],
            ("frexp", 2) => &[("mantissa", ty), ("exponent", &integer)],
            ("remquo" | "lgamma_r", _) => &[("", ty), ("", &integer)],
            _ => return Ok(None),
        };
        let mut values = Vec::new();
        for &(name, result) in results {
            let part = Call {
                name,
                result,
                arguments: &call.arguments[..1],
                types: &call.types[..1],
                ..*call
            };
            let value = self.lanewise(&part, |arguments| {
                let x = arguments[0];
                Some(match name {
                    "above floor" => (x - x.apply(MathFn::Floor))
                        .min((x.like(1.0).as_integer(false) - 1).reinterpret(x.ty())),
                    "beyond trunc" => x - x.apply(MathFn::Trunc),
                    "mantissa" => floats::scale(x, -floats::exponent(x)),
                    "exponent" => floats::exponent(x),
                    _ => return floats::c_function(name, arguments),
                })
            })?;
            values.push(value.map_or_else(|| self.unknown_builtin(&part), Ok)?);
        }
        let pointers = &call.arguments[call.arguments.len() + 1 - results.len()..];
        for ((pointer, value), (_, ty)) in pointers.iter().zip(&values[1..]).zip(&results[1..]) {
            let pointer = self.pointer(pointer);
            self.store(&pointer, ty, value, Lanes::MAX)?;
        }
        Ok(Some(values.swap_remove(0)))
    }
}
