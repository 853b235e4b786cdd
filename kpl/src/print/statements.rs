//! Statements.

use super::Printer;
use super::expressions::snake_case;
use crate::ir::{
    AtomicOp, BarrierScope, Claim, ExprId, LocalId, Loop, Place, ProcedureId, Relation, Spaces,
    Stmt, StmtKind, SubgroupOp, Sweep,
};
use crate::table::Key;

impl Printer<'_> {
    pub(super) fn block(&mut self, block: &[Stmt]) {
        block.iter().for_each(|stmt| self.statement("", stmt));
    }

    pub(super) fn statement(&mut self, prefix: &str, stmt: &Stmt) {
        let it = &self.notation;
        let text = match &stmt.kind {
            StmtKind::Assign { target, value } => {
                format!("{} := {}", it.local(*target), it.expr(*value))
            }
            StmtKind::Forget(local) => format!("{} := undefined", it.local(*local)),
            StmtKind::Arbitrary(local) => format!("{} := arbitrary", it.local(*local)),
            StmtKind::Reset(array) => format!("reset {}", self.kernel.arrays[*array].name),
            StmtKind::Load { target, place } => {
                format!("{} := {}", it.local(*target), it.place(place))
            }
            StmtKind::Store { place, value } => {
                format!("{} := {}", it.place(place), it.expr(*value))
            }
            StmtKind::Touch(place) => format!("touch {}", it.place(place)),
            StmtKind::Atomic { op, place, operand, result } => {
                self.atomic(*op, place, *operand, *result)
            }
            StmtKind::Barrier { scope, orders } => barrier(*scope, *orders),
            StmtKind::Subgroup { op, operand, target } => self.subgroup(*op, *operand, *target),
            StmtKind::If { condition, then, otherwise } => {
                self.line(&format!("if {} {{", it.expr(condition.value)));
                self.indented(|it| it.block(then));
                if !otherwise.is_empty() {
                    self.line("} else {");
                    self.indented(|it| it.block(otherwise));
                }
                return self.line("}");
            }
            StmtKind::Loop(cycle) => return self.braces("loop", |it| it.cycle(cycle)),
            StmtKind::Break => "break".into(),
            StmtKind::Continue => "continue".into(),
            StmtKind::Return => "return".into(),
            StmtKind::Call { procedure, arguments } => self.call(*procedure, arguments),
            StmtKind::Scope { label, body } => {
                return self.braces(&format!("scope s{}", label.index()), |it| it.block(body));
            }
            StmtKind::Leave(label) => format!("leave s{}", label.index()),
            StmtKind::Assert { condition, claim } => {
                let kind = match claim {
                    Claim::Written => "",
                    Claim::InBounds(_) => "(in_bounds)",
                    Claim::Sequenced { .. } => "(sequenced)",
                };
                format!("assert{kind} {}", it.expr(*condition))
            }
            StmtKind::Assume(condition) => format!("assume {}", it.expr(*condition)),
            StmtKind::Relate(relation) => {
                return self.braces("for each other thread", |it| it.relation(relation));
            }
            StmtKind::Unsupported(what) => format!("unsupported {what:?}"),
        };
        self.line(&format!("{prefix}{text};"));
    }

    fn cycle(&mut self, cycle: &Loop) {
        for invariant in &cycle.invariants {
            self.block(&invariant.setup);
            self.line(&format!("invariant {};", self.notation.expr(invariant.condition.value)));
        }
        self.block(&cycle.head);
        self.line(&format!("while {};", self.notation.expr(cycle.condition.value)));
        self.block(&cycle.body);
        if !cycle.step.is_empty() {
            self.braces("step", |it| it.block(&cycle.step));
        }
    }

    fn relation(&mut self, relation: &Relation) {
        for &(local, value) in &relation.theirs {
            let it = &self.notation;
            self.line(&format!("{} := other({});", it.local(local), it.expr(value)));
        }
        self.line(&format!("{} := same_group;", self.notation.local(relation.same_group)));
        self.block(&relation.setup);
        let verb = if relation.is_assumed { "assume" } else { "assert" };
        self.line(&format!("{verb} {};", self.notation.expr(relation.condition)));
    }

    pub(super) fn call(&self, procedure: ProcedureId, arguments: &[ExprId]) -> String {
        format!("{}({})", self.kernel.procedures[procedure].name, self.notation.list(arguments))
    }

    fn atomic(
        &self,
        op: AtomicOp,
        place: &Place,
        operand: ExprId,
        result: Option<LocalId>,
    ) -> String {
        let (name, operands) = match op {
            AtomicOp::Load => ("load".into(), vec![]),
            AtomicOp::CompareExchange { expected } => ("cas".into(), vec![expected, operand]),
            AtomicOp::Update(op) => (snake_case(op), vec![operand]),
            AtomicOp::Store
            | AtomicOp::Exchange
            | AtomicOp::IncrementWrapping
            | AtomicOp::DecrementWrapping => (snake_case(op), vec![operand]),
        };
        let it = &self.notation;
        let result = result.map(|local| format!("{} := ", it.local(local))).unwrap_or_default();
        let comma = if operands.is_empty() { "" } else { ", " };
        format!("{result}atomic_{name}({}{comma}{})", it.place(place), it.list(&operands))
    }

    pub(super) fn subgroup(&self, op: SubgroupOp, operand: ExprId, target: LocalId) -> String {
        let mut operands = vec![operand];
        let name = match op {
            SubgroupOp::Combine(fold, Sweep::All) => snake_case(fold),
            SubgroupOp::Combine(fold, Sweep::UpToOwn) => format!("inclusive_{}", snake_case(fold)),
            SubgroupOp::Combine(fold, Sweep::BelowOwn) => format!("exclusive_{}", snake_case(fold)),
            SubgroupOp::Ballot { word } => format!("ballot_{word}"),
            SubgroupOp::First => "first".into(),
            SubgroupOp::Shuffle { lane } => {
                operands.push(lane);
                "shuffle".into()
            }
        };
        let it = &self.notation;
        format!("{} := subgroup_{name}({})", it.local(target), it.list(&operands))
    }
}

pub(super) fn barrier(scope: BarrierScope, orders: Spaces) -> String {
    let name = match scope {
        BarrierScope::Group => "barrier",
        BarrierScope::Subgroup => "subgroup_barrier",
    };
    if orders == Spaces::ALL {
        return name.into();
    }
    let spaces =
        [(orders.global, "global"), (orders.texture, "texture"), (orders.shared, "shared")];
    let ordered: Vec<_> = spaces.into_iter().filter_map(|(is, name)| is.then_some(name)).collect();
    format!("{name}({})", ordered.join(", "))
}
