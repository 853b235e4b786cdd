//! OpenCL's asynchronous copies.
//!
//! One thread of the group does all of a copy. Which thread is an input, so the copy is compared
//! with every thread's accesses. A barrier does not end a copy, so the copy is done again after
//! each barrier until it has been waited for.

use kpl::ir::{BarrierScope, ExprId, LocalId, Scalar, Spaces, StmtKind};
use kpl::source::Span;
use num_integer::gcd;

use super::{Call, Outcome, nothing};
use crate::c::llvm::Type;
use crate::c::lower::copy::Source;
use crate::c::lower::facts::{Site, Slot};
use crate::c::lower::pointer::Pointer;
use crate::c::lower::value::{Val, Variable};
use crate::c::lower::{Lowering, unsupported};
use crate::c::usage::Lanes;

/// One call that starts a copy, with the arguments of its latest execution.
#[derive(Clone)]
pub(super) struct Transfer {
    site: Site,
    span: Span,
    element_size: u64,
    /// The destination and the source.
    ends: [Variable; 2],
    /// The count, the two strides and the event.
    numbers: [LocalId; 4],
    is_pending: LocalId,
    /// The depth of the block that starts it, while that block has not surely waited for it.
    open_at: Option<usize>,
}

/// The size of what the first parameter of a mangled name points to.
fn element_size(symbol: &str) -> Option<u64> {
    let pointee = symbol.split_once("PU3AS")?.1.get(1..)?;
    let (lanes, lane) = match pointee.strip_prefix("Dv") {
        Some(vector) => vector.split_once('_')?,
        None => ("1", pointee),
    };
    let size = match lane.as_bytes().first()? {
        b'a' | b'c' | b'h' => 1,
        b's' | b't' | b'D' => 2,
        b'i' | b'j' | b'f' => 4,
        _ => 8,
    };
    Some(size * lanes.parse::<u64>().ok()?.next_power_of_two())
}

impl Lowering<'_, '_> {
    pub(super) fn async_copy(&mut self, call: &Call<'_>) -> Outcome {
        match (call.name, call.arguments.len(), element_size(call.symbol)) {
            ("async_work_group_copy", 4, Some(size))
            | ("async_work_group_strided_copy", 5, Some(size)) => self.start_copy(call, size),
            ("wait_group_events", 2, _) => self.wait(call),
            _ => Ok(None),
        }
    }

    /// The position of a call's transfer, which is added if it is new.
    fn transfer(&mut self, (site, span, element_size): (Site, Span, u64)) -> usize {
        self.library.copies.iter().position(|copy| copy.site == site).unwrap_or_else(|| {
            let ends = [0, 1].map(|end| self.pointer_variable(Slot::Copy(site, end), None));
            let numbers = [(); 4].map(|()| self.ir.local(None, Scalar::U64));
            let is_pending = self.ir.local(None, Scalar::Bool);
            self.library.copies.push(Transfer {
                site,
                span,
                element_size,
                ends,
                numbers,
                is_pending,
                open_at: None,
            });
            self.library.copies.len() - 1
        })
    }

    fn lingers(&self, copy: &Transfer) -> bool {
        self.facts.lingering_copies.iter().any(|known| known.0 == copy.site)
    }

    /// The positions of the copies that may be under way.
    fn unfinished(&mut self) -> Vec<usize> {
        for lingering in self.facts.lingering_copies.clone() {
            self.transfer(lingering);
        }
        let copies = self.library.copies.iter().enumerate();
        copies
            .filter(|(_, copy)| copy.open_at.is_some() || self.lingers(copy))
            .map(|(at, _)| at)
            .collect()
    }

    /// Control leaves the blocks at this depth and below, so their open copies outlive them.
    pub(in crate::c::lower) fn leave_copies(&mut self, depth: usize) {
        for position in 0..self.library.copies.len() {
            let was_open =
                self.library.copies[position].open_at.take_if(|at| *at >= depth).is_some();
            let copy = &self.library.copies[position];
            if was_open && !self.lingers(copy) {
                self.facts.lingering_copies.push((copy.site, copy.span, copy.element_size));
                self.facts.changed = true;
            }
        }
    }

    /// Reports a divergence if the threads of a group differ on a number: for one value of an
    /// input, only some of them come to a barrier.
    fn demand_uniform(&mut self, value: ExprId) {
        if self.ir.as_integer(value).is_none() {
            let probe = self.ir.input("async_copy.compared_argument", Scalar::U64);
            let is_probe = self.ir.formula([probe, value], |[probe, value]| probe.equals(value));
            self.when(is_probe, Self::converge);
        }
    }

    fn demand_uniform_pointer(&mut self, pointer: &Pointer) {
        let unit = gcd(pointer.offset.step(), pointer.offset.constant.unsigned_abs());
        for part in [self.ir.tag(pointer), self.ir.count(&pointer.offset, unit.max(1))] {
            self.demand_uniform(part);
        }
    }

    fn start_copy(&mut self, call: &Call<'_>, element_size: u64) -> Outcome {
        self.converge();
        let position = self.transfer((self.site, self.ir.span, element_size));
        let copy = self.library.copies[position].clone();
        if self.lingers(&copy) {
            let is_pending = self.ir.kernel.local(copy.is_pending);
            let what = "an asynchronous copy that starts again before it has been waited for";
            self.when(is_pending, |this| this.ir.emit(StmtKind::Unsupported(what.to_owned())));
        }
        for (end, value) in copy.ends.iter().zip(call.arguments) {
            let pointer = self.pointer(value);
            self.demand_uniform_pointer(&pointer);
            self.set(end, value);
        }
        // A stride applies to the end that is in global memory.
        let mut strides = [self.ir.integer(Scalar::U64, 1); 2];
        if call.arguments.len() == 5 {
            let is_to_local = call.symbol.contains("copyPU3AS3");
            strides[usize::from(is_to_local)] = self.argument_as(call, 3, Scalar::U64)?;
        }
        let given = self.argument_as(call, call.arguments.len() - 1, Scalar::U64)?;
        let own = (((self.site.0 as i64) << 32) | self.site.1 as i64) + 1;
        let event =
            self.ir.formula([given], |[given]| given.equals(0).select(given.like(own), given));
        let numbers = [self.argument_as(call, 2, Scalar::U64)?, strides[0], strides[1], event];
        for (local, value) in copy.numbers.into_iter().zip(numbers) {
            self.demand_uniform(value);
            self.ir.assign(local, value);
        }
        let yes = self.ir.truth(true);
        self.ir.assign(copy.is_pending, yes);
        self.library.copies[position].open_at = Some(self.ir.depth);
        self.perform(position);
        Ok(Some(Val::Pointer(self.ir.pointer_at(event))))
    }

    fn perform(&mut self, position: usize) {
        let copy = self.library.copies[position].clone();
        let span = std::mem::replace(&mut self.ir.span, copy.span);
        let name = format!("async_copy{}.thread", position + 1);
        let is_new = self.ir.kernel.param_named(&name).is_none();
        let (thread, threads) = (self.ir.input(&name, Scalar::U32), self.group_size());
        if is_new {
            let exists = self.ir.formula([thread, threads], |[thread, threads]| thread.lt(threads));
            self.require(exists);
        }
        let inputs = [self.ir.kernel.local(copy.is_pending), self.local_index(), thread];
        let copies =
            self.ir.formula(inputs, |[is_pending, own, thread]| is_pending & own.equals(thread));
        self.when(copies, |this| {
            let [to, from] = copy.ends.each_ref().map(|end| {
                let value = this.get(end);
                this.pointer(&value)
            });
            let [count, to_stride, from_stride, _] =
                copy.numbers.map(|local| this.ir.kernel.local(local));
            let from = Source::Memory(from, copy.span);
            let done =
                this.copy_elements(&to, &from, [to_stride, from_stride], count, copy.element_size);
            this.report(done);
        });
        self.ir.span = span;
    }

    pub(super) fn resume_copies(&mut self) {
        self.unfinished().into_iter().for_each(|position| self.perform(position));
    }

    fn wait(&mut self, call: &Call<'_>) -> Outcome {
        let count = self.argument_number(call, 0)?;
        let Some(count @ 0..=64) = self.ir.as_integer(count) else {
            return unsupported("waiting for a number of events that is not a small constant");
        };
        let list = self.pointer(&call.arguments[1]);
        for index in 0..count as u64 {
            let event = self.load(&list.plus(8 * index), &Type::Pointer, Lanes::MAX)?;
            let event = self.number(&event, &Type::Pointer)?;
            self.demand_uniform(event);
            for position in self.unfinished() {
                let copy = &self.library.copies[position];
                let (flag, is_own_block) = (copy.is_pending, copy.open_at == Some(self.ir.depth));
                let inputs =
                    [self.ir.kernel.local(flag), self.ir.kernel.local(copy.numbers[3]), event];
                let is_pending = self
                    .ir
                    .formula(inputs, |[is_pending, own, event]| is_pending & own.differs(event));
                let known = self.ir.resolve(is_pending).and_then(|known| self.ir.as_integer(known));
                if is_own_block && known == Some(0) {
                    self.library.copies[position].open_at = None;
                }
                self.ir.assign(flag, is_pending);
            }
        }
        let text = "`wait_group_events` orders the group's other accesses too, as a barrier does";
        self.ir.assume_that("wait-is-barrier", text);
        self.barrier(BarrierScope::Group, Spaces::ALL);
        nothing()
    }
}
