//! Races when atomics are taken to order plain accesses, as a lock with fences does.
//!
//! In a sequentially consistent machine, two accesses that nothing orders can be brought next to
//! each other. So a race is then a state in which two threads are both about to make one.

use super::state::State;
use crate::fault::{Access, AccessKind, Conflict};
use crate::interpreter::machine::Machine;
use crate::interpreter::stage::Stage;
use crate::interpreter::thread::Location;
use crate::ir::{ArrayId, Kernel, StmtKind};
use crate::table::Table;

/// The arrays to which that applies. Threads can also be held apart by a barrier for other memory
/// or by a subgroup operation, which order nothing, so where there is one the usual rule stays.
pub(super) fn arrays_ordered_by_atomics(kernel: &Kernel) -> Table<ArrayId, bool> {
    let mut applies = kernel.arrays.map(|_, _| true);
    kernel.walk_with_callees(&kernel.main, &mut |stmt| {
        let orders = match stmt.kind {
            StmtKind::Barrier { orders, .. } => orders,
            StmtKind::Subgroup { .. } => Default::default(),
            _ => return,
        };
        kernel.arrays.iter().for_each(|(id, array)| applies[id] &= orders.contains(array.space));
    });
    applies
}

/// The races of one thread's next access with the next accesses of later lanes.
pub(super) fn imminent_races(
    machine: &mut Machine,
    stage: &Stage,
    state: &State,
    lane: usize,
) -> Vec<(usize, Conflict)> {
    let mut next_access = |lane: usize| {
        let thread = &state.world.threads[lane];
        let (stmt, place) = stage.program.shared_access(thread.pc)?;
        let location = Location { array: place.array, cell: machine.foresee(place, thread)? };
        let access = Access { thread: thread.id, span: stmt.span, kind: AccessKind::of(stmt)? };
        Some((stage.address(lane, location), access))
    };
    let Some((at, first)) = next_access(lane) else { return Vec::new() };
    let rivals = (lane + 1..state.world.threads.len()).filter_map(|other| {
        let (theirs, second) = next_access(other)?;
        let conflict = Conflict { array: at.array, cell: at.cell, first, second };
        (theirs == at && first.kind.races_with(second.kind)).then_some((other, conflict))
    });
    rivals.collect()
}
