//! Which memory each of SPIR-V's barriers orders.
//!
//! There a barrier only makes threads wait, and a fence, its own or an earlier one, publishes a
//! thread's accesses. The IR's barrier orders all of a space or none of it. So a barrier:
//!
//! - orders a space if, on every path to it, a fence follows the last access to that space;
//! - does not order it if no fence has published anything since the last barrier;
//! - and otherwise orders it, but is followed by an [`Echo`] of each access that is unpublished.
//!
//! Arrays that nothing writes do not count.

use kpl::ir::{
    AtomicOp, BarrierScope, BinaryOp, Block, Condition, ExprId, Kernel, LocalId, Place, Scalar,
    Space, Spaces, Step, Stmt, StmtKind, UnaryOp, Value,
};
use kpl::source::Span;
use rustc_hash::FxHashMap;

use super::Builder;
use super::unfenced::{self, Fence, SPACES, Site, Unfenced, site};

impl Builder<'_> {
    /// The IR has no fence, so an unused local marks the place until [`settle`] has run.
    pub fn fence(&mut self, fence: Fence) {
        let marker = self.kernel.borrow_mut().temporary(Scalar::Bool);
        self.fences.insert(marker, fence);
        self.emit(StmtKind::Arbitrary(marker));
    }
}

/// An access that changes nothing, but races as an earlier one that is still unpublished does.
struct Echo {
    space: Space,
    is_due: LocalId,
    /// They keep the indices of the earlier access.
    indices: Vec<LocalId>,
    access: Stmt,
    /// The access can run again before a fence, and then any one of its runs is echoed.
    repeats: bool,
}

struct Rewrite<'a> {
    kernel: &'a mut Kernel,
    fences: &'a FxHashMap<LocalId, Fence>,
    barriers: FxHashMap<Site, [Unfenced; 3]>,
    /// In the order of the program.
    echoes: Vec<(Site, Echo)>,
}

/// Takes from each barrier the order that it does not give.
pub fn settle(main: &mut Block, kernel: &mut Kernel, fences: &FxHashMap<LocalId, Fence>) {
    let barriers = unfenced::at_barriers(main, kernel, fences);
    let mut echoed = FxHashMap::default();
    for unfenced in barriers.values().flatten().filter(|unfenced| unfenced.needs_echoes()) {
        for (&access, &repeats) in &unfenced.accesses {
            *echoed.entry(access).or_default() |= repeats;
        }
    }
    let mut echoes = Vec::new();
    kpl::ir::walk(main, &mut |stmt| {
        if let (Some(&repeats), Some(place)) = (echoed.get(&site(stmt)), stmt.place()) {
            echoes.push((site(stmt), Echo::new(kernel, stmt, place, repeats)));
        }
    });
    Rewrite { kernel, fences, barriers, echoes }.block(main);
}

impl Echo {
    fn new(kernel: &mut Kernel, stmt: &Stmt, place: &Place, repeats: bool) -> Self {
        let (mut place, mut indices) = (place.clone(), Vec::new());
        for step in &mut place.path {
            if let Step::Index(index) = step {
                let kept = kernel.temporary(kernel.type_of(*index));
                *index = kernel.local(kept);
                indices.push(kept);
            }
        }
        let space = kernel.arrays[place.array].space;
        let kind = match stmt.kind {
            StmtKind::Load { target, .. } => {
                StmtKind::Load { target: kernel.temporary(kernel.locals[target].ty), place }
            }
            StmtKind::Atomic { op, operand, .. } => {
                let ty = Scalar::integer(kernel.type_of(operand).bits(), false);
                let operand = kernel.integer(ty.unwrap_or(Scalar::U32), 0);
                let op = if op == AtomicOp::Load { op } else { AtomicOp::Update(BinaryOp::Or) };
                StmtKind::Atomic { op, place, operand, result: None }
            }
            _ => StmtKind::Touch(place),
        };
        let (is_due, access) = (kernel.temporary(Scalar::Bool), Stmt { span: stmt.span, kind });
        Self { space, is_due, indices, access, repeats }
    }

    fn set_due(&self, kernel: &mut Kernel, span: Span, is_due: bool) -> Stmt {
        let value = kernel.constant(Value::bool(is_due));
        Stmt { span, kind: StmtKind::Assign { target: self.is_due, value } }
    }

    /// What goes before the access itself.
    fn remember(&self, kernel: &mut Kernel, access: &Stmt) -> Block {
        let span = access.span;
        let indices = access.place().into_iter().flat_map(Place::indices).zip(&self.indices);
        let keep = |(value, &target)| Stmt { span, kind: StmtKind::Assign { target, value } };
        let mut block: Block = indices.map(keep).collect();
        if self.repeats {
            let keeps_earlier = kernel.temporary(Scalar::Bool);
            let [is_due, keeps] = [self.is_due, keeps_earlier].map(|local| kernel.local(local));
            let stays = kernel.binary(BinaryOp::And, is_due, keeps);
            let choose = Stmt { span, kind: StmtKind::Arbitrary(keeps_earlier) };
            block = vec![choose, when(kernel.unary(UnaryOp::Not, stays), span, block)];
        }
        block.push(self.set_due(kernel, span, true));
        block
    }
}

fn when(value: ExprId, span: Span, then: Block) -> Stmt {
    let condition = Condition { value, span };
    Stmt { span, kind: StmtKind::If { condition, then, otherwise: Block::new() } }
}

impl Rewrite<'_> {
    fn block(&mut self, block: &mut Block) {
        let sites: Vec<_> = block.iter().map(site).collect();
        for (site, mut stmt) in sites.into_iter().zip(std::mem::take(block)) {
            for inner in crate::prune::blocks_mut(&mut stmt.kind) {
                kpl::recurse(|| self.block(inner));
            }
            if let Some((_, echo)) = self.echoes.iter().find(|(echoed, _)| *echoed == site) {
                block.extend(echo.remember(self.kernel, &stmt));
            }
            let after = match &mut stmt.kind {
                StmtKind::Barrier { orders, .. } => self.barrier(site, orders),
                StmtKind::Arbitrary(marker) => self.fence(*marker, stmt.span),
                _ => Block::new(),
            };
            block.push(stmt);
            block.extend(after);
        }
    }

    fn fence(&mut self, marker: LocalId, span: Span) -> Block {
        let fence = self.fences.get(&marker).filter(|fence| fence.scope == BarrierScope::Group);
        let spaces = fence.map_or(Spaces::default(), |fence| fence.spaces);
        let published = self.echoes.iter().filter(|(_, echo)| spaces.contains(echo.space));
        published.map(|(_, echo)| echo.set_due(self.kernel, span, false)).collect()
    }

    fn barrier(&mut self, barrier: Site, orders: &mut Spaces) -> Block {
        let mut after = Block::new();
        for (space, unfenced) in SPACES.into_iter().zip(&self.barriers[&barrier]) {
            if unfenced.needs_echoes() {
                let due =
                    self.echoes.iter().filter(|(site, _)| unfenced.accesses.contains_key(site));
                after.extend(due.map(|(_, Echo { is_due, access, .. })| {
                    when(self.kernel.local(*is_due), access.span, vec![access.clone()])
                }));
            } else if !unfenced.is_empty() {
                orders.global &= space != Space::Global;
                orders.texture &= space != Space::Texture;
                orders.shared &= space != Space::Shared;
            }
        }
        after
    }
}
