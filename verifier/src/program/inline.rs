//! Inlines calls, and turns `break`, `continue`, `return` and `leave` into one kind of jump.

use kpl::ir::{Kernel, LabelId, Loop, Stmt, StmtKind};
use kpl::source::Span;
use kpl::table::Table;
use rustc_hash::FxHashMap;

use super::{Cycle, Effects, Node, Target};

pub fn inline(kernel: &Kernel) -> Vec<Node<'_>> {
    let mut inliner = Inliner { kernel, targets: Table::default(), labels: FxHashMap::default() };
    vec![inliner.procedure(&kernel.main)]
}

struct Inliner<'k> {
    kernel: &'k Kernel,
    targets: Table<Target, ()>,
    labels: FxHashMap<LabelId, Target>,
}

/// Where each jump goes. Validation keeps `break` and `continue` inside loops.
#[derive(Clone, Copy)]
struct Exits {
    on_return: Target,
    on_break: Target,
    on_continue: Target,
}

fn scope(target: Target, body: Vec<Node<'_>>) -> Node<'_> {
    Node::Scope { target, body, end: 0 }
}

impl<'k> Inliner<'k> {
    fn procedure(&mut self, body: &'k [Stmt]) -> Node<'k> {
        let end = self.targets.push(());
        scope(end, self.block(body, Exits { on_return: end, on_break: end, on_continue: end }))
    }

    fn block(&mut self, block: &'k [Stmt], exits: Exits) -> Vec<Node<'k>> {
        let mut nodes = Vec::with_capacity(block.len());
        for stmt in block {
            let node = kpl::recurse(|| self.statement(stmt, exits, &mut nodes));
            nodes.push(node);
        }
        nodes
    }

    fn statement(&mut self, stmt: &'k Stmt, exits: Exits, earlier: &mut Vec<Node<'k>>) -> Node<'k> {
        use StmtKind::*;
        match &stmt.kind {
            If { condition, then, otherwise } => Node::If {
                condition: *condition,
                then: self.block(then, exits),
                otherwise: self.block(otherwise, exits),
                end: 0,
            },
            Loop(cycle) => self.cycle(stmt.span, cycle, exits),
            Break => Node::Jump(exits.on_break),
            Continue => Node::Jump(exits.on_continue),
            Return => Node::Jump(exits.on_return),
            Leave(label) => Node::Jump(self.labels[label]),
            Scope { label, body } => {
                let target = self.targets.push(());
                let shadowed = self.labels.insert(*label, target);
                let body = self.block(body, exits);
                self.labels.extend(shadowed.map(|outer| (*label, outer)));
                scope(target, body)
            }
            Call { procedure, arguments } => {
                let callee = &self.kernel.procedures[*procedure];
                let pairs = callee.formals.iter().copied().zip(arguments.iter().copied());
                earlier.push(Node::Bind(stmt.span, pairs.collect()));
                self.procedure(&callee.body)
            }
            Relate(relation) => Node::Relate {
                span: stmt.span,
                relation,
                setup: self.block(&relation.setup, exits),
            },
            Assign { .. }
            | Forget(_)
            | Arbitrary(_)
            | Reset(_)
            | Load { .. }
            | Store { .. }
            | Touch(_)
            | Atomic { .. }
            | Barrier { .. }
            | Subgroup { .. }
            | Assert { .. }
            | Assume(_)
            | Unsupported(_) => Node::Basic(stmt),
        }
    }

    fn cycle(&mut self, span: Span, cycle: &'k Loop, outer: Exits) -> Node<'k> {
        let (on_break, on_continue) = (self.targets.push(()), self.targets.push(()));
        let exits = Exits { on_break, on_continue, ..outer };
        let invariants = cycle.invariants.iter();
        let invariants =
            invariants.map(|each| (self.block(&each.setup, exits), each.condition)).collect();
        let mut body = self.block(&cycle.head, exits);
        let leave = vec![Node::Jump(on_break)];
        body.push(Node::If {
            condition: cycle.condition,
            then: Vec::new(),
            otherwise: leave,
            end: 0,
        });
        body.push(scope(on_continue, self.block(&cycle.body, exits)));
        body.extend(self.block(&cycle.step, exits));
        scope(
            on_break,
            vec![Node::Loop(Cycle { span, invariants, body, effects: Effects::default() })],
        )
    }
}
