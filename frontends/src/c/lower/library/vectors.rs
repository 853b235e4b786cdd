//! Functions of whole vectors: geometry, shuffles, loads and stores.

use kpl::ir::{ExprId, MathFn, Scalar, Space};

use super::{Call, Outcome, nothing};
use crate::c::llvm::Type;
use crate::c::lower::formula::Num;
use crate::c::lower::pointer::{Pointer, Scaled};
use crate::c::lower::value::Val;
use crate::c::lower::{Lowered, Lowering};
use crate::c::usage::Lanes;

fn dot<'f>(left: &[Num<'f>], right: &[Num<'f>]) -> Option<Num<'f>> {
    left.iter().zip(right).map(|(&x, &y)| x * y).reduce(|sum, product| sum + product)
}

fn length<'f>(vector: &[Num<'f>]) -> Option<Num<'f>> {
    Some(dot(vector, vector)?.apply(MathFn::Sqrt))
}

/// One lane of a function of one or two vectors.
fn geometry<'f>(name: &str, a: &[Num<'f>], b: &[Num<'f>], lane: usize) -> Option<Num<'f>> {
    let signs = || a.iter().map(|x| x.as_integer(true).lt(0));
    match name {
        "dot" => dot(a, b),
        "length" => length(a),
        "distance" => length(&a.iter().zip(b).map(|(&x, &y)| x - y).collect::<Vec<_>>()),
        "normalize" => length(a).map(|length| length.equals(0.0).select(a[lane], a[lane] / length)),
        "reflect" => Some(a[lane] - b[lane] * dot(a, b)? * 2.0),
        "cross" if lane == 3 => Some(a[0].like(0.0)),
        "cross" => {
            let (i, j) = ((lane + 1) % 3, (lane + 2) % 3);
            Some(*a.get(i)? * *b.get(j)? - *a.get(j)? * *b.get(i)?)
        }
        "any" => signs().reduce(|any, sign| any | sign),
        _ => signs().reduce(|all, sign| all & sign),
    }
}

impl Lowering<'_, '_> {
    pub(super) fn vector_function(&mut self, call: &Call<'_>) -> Outcome {
        match (call.name.strip_prefix("fast_").unwrap_or(call.name), call.arguments.len()) {
            (name @ ("length" | "normalize" | "any" | "all"), 1)
            | (name @ ("dot" | "distance" | "cross" | "reflect"), 2) => self.geometric(name, call),
            ("shuffle", 2) | ("shuffle2", 3) => self.shuffle_lanes(call),
            (name, 2) if name.starts_with("vload") => self.load_vector(call),
            (name, 3) if name.starts_with("vstore") => self.store_vector(call),
            ("prefetch", _) => nothing(),
            (name @ ("__to_global" | "__to_local" | "__to_private"), 1) => {
                let space = match name {
                    "__to_global" => Space::Global,
                    "__to_local" => Space::Shared,
                    _ => Space::Private,
                };
                let pointer = self.pointer(&call.arguments[0]);
                let is_there = pointer.objects().all(|id| self.facts.objects[id].space == space);
                Ok(is_there.then_some(Val::Pointer(pointer)))
            }
            _ => Ok(None),
        }
    }

    fn geometric(&mut self, name: &str, call: &Call<'_>) -> Outcome {
        let mut inputs = self.argument_lanes(call, 0)?;
        let width = inputs.len();
        inputs.extend(self.argument_lanes(call, call.arguments.len() - 1)?);
        let lane = |lane| {
            self.ir.try_formula(&inputs, |inputs| {
                geometry(name, &inputs[..width], &inputs[width..], lane)
            })
        };
        let lanes = (0..call.result.as_vector().lane_count().unwrap_or(1)).map(lane);
        Ok(lanes.collect::<Option<_>>().map(|lanes| self.result(call.result, lanes)))
    }

    fn shuffle_lanes(&mut self, call: &Call<'_>) -> Outcome {
        let mask = call.arguments.len() - 1;
        let sources = call.arguments.iter().zip(call.types).take(mask);
        let sources: Vec<_> = sources.flat_map(|(value, ty)| value.lanes(ty)).collect();
        let picks = self.argument_lanes(call, mask)?;
        let lane = |pick: ExprId| {
            let index = self.ir.formula([pick], |[pick]| pick & (sources.len() as i64 - 1));
            self.lane_at(&sources, index, call.result.lane())
        };
        Ok(Some(Val::List(picks.into_iter().map(lane).collect::<Lowered<_>>()?)))
    }

    /// Where `vloadn` or `vstoren` finds a vector of type `ty`, and the type of its lanes there.
    fn vector_place(&mut self, call: &Call<'_>, ty: &Type) -> Lowered<(Pointer, Type)> {
        let stored =
            if call.name.contains("_half") { Type::Float(Scalar::F16) } else { ty.lane().clone() };
        let count = ty.lane_count().unwrap_or(1) as u64;
        let count = if call.name.contains("a_half") { count.next_power_of_two() } else { count };
        let last = call.arguments.len() - 1;
        let (index, start) =
            (self.argument_number(call, last - 1)?, self.pointer(&call.arguments[last]));
        Ok((self.ir.advance(&start, Scaled::by(index, count * stored.size())), stored))
    }

    fn load_vector(&mut self, call: &Call<'_>) -> Outcome {
        let (pointer, stored) = self.vector_place(call, call.result)?;
        let lane = |lane: usize| {
            let value =
                self.load(&pointer.plus(lane as u64 * stored.size()), &stored, Lanes::MAX)?;
            let number = self.number(&value, &stored)?;
            Ok(self.ir.pin(number))
        };
        let lanes = (0..call.result.lane_count().unwrap_or(1)).map(lane).collect::<Lowered<_>>()?;
        Ok(Some(self.result(call.result, lanes)))
    }

    fn store_vector(&mut self, call: &Call<'_>) -> Outcome {
        let ty = &call.types[0];
        let (pointer, stored) = self.vector_place(call, ty)?;
        let is_directed = ["_rtz", "_rtp", "_rtn"].iter().any(|mode| call.name.ends_with(mode));
        for (lane, mut value) in (0..).zip(call.arguments[0].lanes(ty)) {
            if stored != *ty.lane() {
                let number = self.number(&value, ty)?;
                value = Val::Number(match is_directed {
                    true => self.ir.opaque(Scalar::F16),
                    false => self.ir.convert(number, Scalar::F16),
                });
            }
            self.store(&pointer.plus(lane * stored.size()), &stored, &value, Lanes::MAX)?;
        }
        nothing()
    }
}
