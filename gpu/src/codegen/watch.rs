//! What a watched module tells the host about its run, which a device otherwise keeps silent:
//! a failed assertion, an index out of bounds, how far it reached into each buffer, and whether
//! the driver cut its loops short.
//!
//! A thread keeps all this in private variables, and writes it out once, when it ends.

use std::collections::BTreeMap;

use kpl::ir::{ArrayId, Axis, BinaryOp, Builtin, Kernel, Scalar, Stmt, StmtKind, ThreadId};
use kpl::source::Span;
use kpl::table::Key;
use naga::{AddressSpace, AtomicFunction, Expression, Handle, Statement, StorageAccess, TypeInner};

use super::builder::{NO_SPAN, Operand, Variable};
use super::{Argument, Generator};

/// A place at which a thread can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Site {
    Assertion(Span),
    Assumption(Span),
    Unsupported(Span),
    Overrun { span: Span, array: ArrayId, signed: bool },
}

/// The words of the status buffer.
pub(crate) struct Status(pub Vec<u32>);

impl Status {
    /// Mesa's software drivers give each thread a budget of loop iterations, after which every
    /// loop ends at once. So a thread ends with a loop of this many trips, and sees if it ran.
    pub const PROBE_TRIPS: u32 = 4;

    const LOOPS_CUT_SHORT: u32 = 0;
    const CLAIMED: u32 = 1;
    /// One more than the number of the site, followed by the index, the group and the thread.
    const FAULT: u32 = 2;
    /// Two words that hold 1.
    const ONES: u32 = 10;
    /// For each array, one more than the highest index used.
    const REACH: u32 = 12;

    pub fn binding(kernel: &Kernel) -> u32 {
        kernel.arrays.len() as u32 + 1
    }

    pub fn before_run(kernel: &Kernel) -> Self {
        let mut words = vec![0; Self::REACH as usize + kernel.arrays.len()];
        words[Self::ONES as usize..Self::REACH as usize].fill(1);
        Self(words)
    }

    pub fn loops_were_cut_short(&self) -> bool {
        self.0[Self::LOOPS_CUT_SHORT as usize] != 0
    }

    pub fn reach(&self, array: ArrayId) -> u32 {
        self.0[Self::REACH as usize + array.index()]
    }

    /// The number of the site at which some thread failed, with the index that it used.
    pub fn fault(&self) -> Option<(usize, u32, ThreadId)> {
        let &[site, index, gx, gy, gz, x, y, z] = self.0[Self::FAULT as usize..].first_chunk()?;
        let thread = ThreadId { group: [gx, gy, gz], local: [x, y, z] };
        Some((site.checked_sub(1)? as usize, index, thread))
    }
}

#[derive(Default)]
pub(super) struct Watch {
    /// The site of the thread's first fault, as in [`Status`], and the index.
    fault: Option<[Variable; 2]>,
    reach: BTreeMap<ArrayId, Variable>,
}

impl Generator<'_> {
    pub(super) fn note_reach(&mut self, array: ArrayId, index: Operand) {
        let declared = self.watch.reach.get(&array).copied();
        let reach = declared.unwrap_or_else(|| self.private("reach", Scalar::U32));
        self.watch.reach.insert(array, reach);
        let index = self.binary(BinaryOp::Min, index, Operand::u32(u32::MAX - 1));
        let end = self.binary(BinaryOp::Add, index, Operand::u32(1));
        let before = self.read(reach);
        let further = self.binary(BinaryOp::Max, before, end);
        self.write(reach, further);
    }

    pub(super) fn note_overrun(&mut self, happens: Operand, array: ArrayId, index: Operand) {
        let site = Site::Overrun { span: self.span, array, signed: index.ty().is_signed() };
        let index = self.convert(index, Scalar::U32);
        self.note_fault(happens, site, index);
    }

    pub(super) fn note_fault(&mut self, happens: Operand, site: Site, index: Operand) {
        if happens.known().is_some_and(|truth| !truth.is_true()) {
            return;
        }
        let declare =
            |this: &mut Self| ["fault", "index"].map(|name| this.private(name, Scalar::U32));
        let variables = self.watch.fault.unwrap_or_else(|| declare(self));
        self.watch.fault = Some(variables);
        self.interface.sites.push(site);
        let earlier = self.read(variables[0]);
        let is_first = self.binary(BinaryOp::Equal, earlier, Operand::u32(0));
        let records = self.binary(BinaryOp::And, happens, is_first);
        let number = Operand::u32(self.interface.sites.len() as u32);
        for (variable, new) in variables.into_iter().zip([number, index]) {
            let old = self.read(variable);
            let value = self.select(records, new, old);
            self.write(variable, value);
        }
    }

    /// Makes what was generated so far a function, and starts one that calls it and reports.
    pub(super) fn report_status(&mut self) {
        let kernel = std::mem::take(&mut self.body).into_function("kernel");
        let function = self.module.functions.append(kernel, NO_SPAN);
        let base = self.intern(TypeInner::Atomic(naga::Scalar::U32));
        let ty = self.intern(TypeInner::Array { base, size: naga::ArraySize::Dynamic, stride: 4 });
        let space = AddressSpace::Storage { access: StorageAccess::LOAD | StorageAccess::STORE };
        let status = self.global("status", space, Some(Status::binding(self.kernel)), ty);
        let is_thread = self.is_thread(status);
        self.when(is_thread, |this| {
            this.push(Statement::Call { function, arguments: Vec::new(), result: None });
        });
        for (array, reach) in std::mem::take(&mut self.watch.reach) {
            let pointer = self.member(status, Status::REACH + array.index() as u32);
            let (own, others) = (self.read(reach), self.load(pointer, Scalar::U32));
            let further = self.binary(BinaryOp::Greater, own, others);
            self.when(further, |this| {
                this.atomic_instruction(pointer, AtomicFunction::Max, own);
            });
        }
        if let Some(fault) = self.watch.fault {
            self.report_fault(status, fault);
        }
        let may_loop = |it: &Stmt| matches!(it.kind, StmtKind::Loop(_) | StmtKind::Atomic { .. });
        if self.kernel.has_statement(may_loop) {
            self.probe_loops(status);
        }
    }

    /// llvmpipe fills its last vector of threads with lanes that load 0 and store nothing, but
    /// that do keep a loop going, through its barriers too. A load tells them apart.
    fn is_thread(&mut self, status: Handle<naga::GlobalVariable>) -> Operand {
        if !self.target.masks_padding {
            return Operand::bool(true);
        }
        // The driver would hand a load from one address to every lane.
        let own = self.input(naga::BuiltIn::LocalInvocationIndex, "position", None);
        let parity = self.binary(BinaryOp::And, own, Operand::u32(1));
        let index = self.binary(BinaryOp::Add, parity, Operand::u32(Status::ONES));
        let (base, index) = (self.emit(Expression::GlobalVariable(status)), self.handle(index));
        let pointer = self.emit(Expression::Access { base, index });
        let one = self.load(pointer, Scalar::U32);
        self.convert(one, Scalar::Bool)
    }

    fn report_fault(&mut self, status: Handle<naga::GlobalVariable>, fault: [Variable; 2]) {
        let [site, index] = fault.map(|variable| self.read(variable));
        let failed = self.binary(BinaryOp::NotEqual, site, Operand::u32(0));
        self.when(failed, |this| {
            let pointer = this.member(status, Status::CLAIMED);
            let claimed = this.atomic_instruction(pointer, AtomicFunction::Max, Operand::u32(1));
            let is_first = this.binary(BinaryOp::Equal, claimed, Operand::u32(0));
            this.when(is_first, |this| {
                let ids = [Builtin::GroupId, Builtin::LocalId].map(|id| Axis::ALL.map(id));
                let ids = ids.map(|id| id.map(|builtin| this.builtin(builtin)));
                let words = [site, index].into_iter().chain(ids.into_iter().flatten());
                for (position, word) in (Status::FAULT..).zip(words) {
                    let pointer = this.member(status, position);
                    this.store(pointer, word);
                }
            });
        });
    }

    fn probe_loops(&mut self, status: Handle<naga::GlobalVariable>) {
        // The bound is an argument, and the loop's result is not a function of it that a
        // compiler would work out.
        let trips = self.argument(Argument::ProbeTrips, Scalar::U32);
        let power = self.variable("power", Scalar::U32);
        self.write(power, Operand::u32(1));
        let goal = self.binary(BinaryOp::ShiftLeft, Operand::u32(1), trips);
        self.repeat(|this| {
            let so_far = this.read(power);
            let doubled = this.binary(BinaryOp::Add, so_far, so_far);
            this.write(power, doubled);
            let done = this.binary(BinaryOp::GreaterOrEqual, doubled, goal);
            this.break_when(done);
        });
        let reached = self.read(power);
        let cut_short = self.binary(BinaryOp::NotEqual, reached, goal);
        self.when(cut_short, |this| {
            let pointer = this.member(status, Status::LOOPS_CUT_SHORT);
            this.store(pointer, Operand::u32(1));
        });
    }
}
