//! How long each local's value is needed, and what each loop changes.
//!
//! Front ends make thousands of temporaries. Forgetting each after its last use keeps them out of
//! every merge and every loop summary.

use kpl::ir::{ExprId, Kernel, LocalId, StmtKind};
use kpl::table::Table;

use super::{Effects, Node, Position, array_written_by, locals_read};

/// Fills in the ends of nodes and the effects of loops, and gives each local's last use.
pub fn annotate(kernel: &Kernel, body: &mut [Node<'_>]) -> Table<LocalId, Position> {
    let mut walker = Walker {
        kernel,
        now: 0,
        last_use: kernel.locals.map(|_, _| 0),
        surely_assigned: kernel.locals.map(|_, _| 0),
        undo: Vec::new(),
        loops: Vec::new(),
    };
    walker.block(body);
    keep_live_carried(body, &walker.last_use, 0);
    walker.last_use
}

struct OpenLoop {
    start: Position,
    /// Read inside, with a value that may come from an earlier iteration.
    exposed: Vec<LocalId>,
    effects: Effects,
}

struct Walker<'a> {
    kernel: &'a Kernel,
    now: Position,
    last_use: Table<LocalId, Position>,
    /// The latest assignment that every path to here passes.
    surely_assigned: Table<LocalId, Position>,
    undo: Vec<(LocalId, Position)>,
    loops: Vec<OpenLoop>,
}

impl Walker<'_> {
    fn tick(&mut self) -> Position {
        self.now += 1;
        self.now
    }

    fn block(&mut self, block: &mut [Node<'_>]) {
        let mark = self.undo.len();
        self.sequence(block);
        self.undo_since(mark);
    }

    fn undo_since(&mut self, mark: usize) {
        for (local, position) in self.undo.drain(mark..).rev() {
            self.surely_assigned[local] = position;
        }
    }

    fn sequence(&mut self, block: &mut [Node<'_>]) {
        for node in block {
            self.tick();
            kpl::recurse(|| self.node(node));
        }
    }

    fn node(&mut self, node: &mut Node<'_>) {
        match node {
            Node::Basic(stmt) => {
                self.read(stmt.expressions());
                stmt.target().into_iter().for_each(|target| self.assign(target));
                if let Some(open) = self.loops.last_mut() {
                    open.effects.written.extend(array_written_by(stmt));
                    match stmt.kind {
                        StmtKind::Barrier { scope, orders } => {
                            open.effects.barriers.push((scope, orders))
                        }
                        StmtKind::Reset(array) => open.effects.reset.push(array),
                        _ => {}
                    }
                }
            }
            Node::Bind(_, pairs) => {
                self.read(pairs.iter().map(|pair| pair.1));
                pairs.iter().for_each(|pair| self.assign(pair.0));
            }
            Node::If { condition, then, otherwise, end } => {
                self.read([condition.value]);
                self.block(then);
                self.block(otherwise);
                *end = self.tick();
            }
            Node::Scope { body, end, .. } => {
                self.block(body);
                *end = self.tick();
            }
            Node::Jump(_) => {}
            Node::Loop(cycle) => {
                self.loops.push(OpenLoop {
                    start: self.now,
                    exposed: Vec::new(),
                    effects: Effects::default(),
                });
                for (setup, condition) in &mut cycle.invariants {
                    self.block(setup);
                    self.tick();
                    self.read([condition.value]);
                }
                self.block(&mut cycle.body);
                cycle.effects = self.close_loop();
            }
            Node::Relate { relation, setup, .. } => {
                let mark = self.undo.len();
                self.read(relation.theirs.iter().map(|pair| pair.1));
                let given = relation.theirs.iter().map(|pair| pair.0).chain([relation.same_group]);
                given.for_each(|local| self.assign(local));
                self.sequence(setup);
                self.tick();
                self.read([relation.condition]);
                self.undo_since(mark);
            }
        }
    }

    fn close_loop(&mut self) -> Effects {
        let end = self.tick();
        let Some(OpenLoop { exposed, mut effects, .. }) = self.loops.pop() else {
            return Effects::default();
        };
        exposed.into_iter().for_each(|local| self.last_use[local] = end);
        effects.carried.sort_unstable();
        effects.carried.dedup();
        effects.written.sort_unstable();
        effects.written.dedup();
        effects.barriers.sort_by_key(|&(scope, s)| (scope as u8, s.global, s.texture, s.shared));
        effects.barriers.dedup();
        if let Some(outer) = self.loops.last_mut() {
            outer.effects.carried.extend(&effects.carried);
            outer.effects.written.extend(&effects.written);
            outer.effects.reset.extend(&effects.reset);
            outer.effects.barriers.extend(&effects.barriers);
        }
        effects
    }

    fn read(&mut self, exprs: impl IntoIterator<Item = ExprId>) {
        for local in locals_read(self.kernel, exprs) {
            self.last_use[local] = self.now;
            let assigned = self.surely_assigned[local];
            let outermost = self.loops.partition_point(|open| open.start < assigned);
            if let Some(open) = self.loops.get_mut(outermost) {
                open.exposed.push(local);
            }
        }
    }

    fn assign(&mut self, local: LocalId) {
        self.undo.push((local, std::mem::replace(&mut self.surely_assigned[local], self.now)));
        if let Some(open) = self.loops.last_mut() {
            open.effects.carried.push(local);
        }
    }
}

/// A loop is the only node of its scope, and ends one position before it.
fn keep_live_carried(
    block: &mut [Node<'_>],
    last_use: &Table<LocalId, Position>,
    scope_end: Position,
) {
    for node in block {
        kpl::recurse(|| match node {
            Node::Basic(_) | Node::Bind(..) | Node::Jump(_) | Node::Relate { .. } => {}
            Node::If { then, otherwise, end, .. } => {
                keep_live_carried(then, last_use, *end);
                keep_live_carried(otherwise, last_use, *end);
            }
            Node::Scope { body, end, .. } => keep_live_carried(body, last_use, *end),
            Node::Loop(cycle) => {
                cycle.effects.carried.retain(|&local| last_use[local] + 1 >= scope_end);
                for (setup, _) in &mut cycle.invariants {
                    keep_live_carried(setup, last_use, scope_end);
                }
                keep_live_carried(&mut cycle.body, last_use, scope_end);
            }
        });
    }
}
