//! Values for what a kernel leaves open (launch sizes, params, lengths) that meet its `requires`.
//!
//! This is a local search from preferred values. It can miss a solution, and then says which
//! precondition it could not meet.

use std::collections::{BTreeMap, BTreeSet};

use kpl::inputs::Inputs;
use kpl::ir::arithmetic::{self, Variable};
use kpl::ir::{
    ArrayId, Axis, BinaryOp, Builtin, ExprId, ExprKind, Extent, Kernel, Launch, ParamId,
    ParamOrigin, RequirementKind, Scalar, Value,
};
use kpl::source::Span;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

const ROUNDS: usize = 200;
const MOST_GROUPS: u64 = 65_535;
const LONGEST_ARRAY: u64 = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unknown {
    Groups(Axis),
    Threads(Axis),
    Param(ParamId),
    /// Only a length that the kernel or a precondition reads. Any other is as long as is needed.
    Length(ArrayId),
}

/// What the device allows of a launch.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub threads: [u32; 3],
    pub threads_per_group: u32,
    pub subgroup_size: u32,
}

impl Bounds {
    /// What nearly every device allows.
    pub fn usual(kernel: &Kernel) -> Self {
        let sizes = kernel.launch.subgroups.sizes();
        let subgroup_size = sizes.min_by_key(|size| size.abs_diff(32)).unwrap_or(32);
        Self { threads: [1024, 1024, 64], threads_per_group: 1024, subgroup_size }
    }
}

#[derive(Clone)]
pub struct Sizes<'a> {
    kernel: &'a Kernel,
    bounds: Bounds,
    /// Lengths that are settled although the kernel does not fix them.
    lengths: BTreeMap<ArrayId, u32>,
    pub values: BTreeMap<Unknown, Value>,
}

/// One conjunct of a precondition.
struct Clause {
    span: Span,
    /// Its expressions, operands first and the conjunct itself last.
    exprs: Vec<ExprId>,
}

impl<'a> Sizes<'a> {
    /// Every unknown starts at 1.
    pub fn new(kernel: &'a Kernel, bounds: Bounds, lengths: BTreeMap<ArrayId, u32>) -> Self {
        let mut unknowns = Vec::new();
        let read = kernel.axes_read();
        for axis in Axis::ALL {
            let (groups, threads) = (kernel.launch.groups, kernel.launch.threads);
            for (unknown, extent) in
                [(Unknown::Groups(axis), groups), (Unknown::Threads(axis), threads)]
            {
                match extent[axis.index()] {
                    Extent::Any => unknowns.push(unknown),
                    Extent::Unstated if read[axis.index()] => unknowns.push(unknown),
                    Extent::Unstated | Extent::Fixed(_) => {}
                }
            }
        }
        let open = kernel.params.iter().filter(|(_, param)| param.value.is_none());
        unknowns.extend(open.map(|(id, _)| Unknown::Param(id)));
        for expr in kernel.exprs.values() {
            if let ExprKind::Length(array) = expr.kind
                && kernel.arrays[array].launch_length.is_none()
                && !lengths.contains_key(&array)
            {
                unknowns.push(Unknown::Length(array));
            }
        }
        let one = |unknown| match unknown {
            Unknown::Param(id) => (unknown, Value::from_integer(kernel.params[id].ty, 1)),
            Unknown::Groups(_) | Unknown::Threads(_) | Unknown::Length(_) => {
                (unknown, Value::u32(1))
            }
        };
        Self { kernel, bounds, lengths, values: unknowns.into_iter().map(one).collect() }
    }

    pub fn unknowns(&self) -> Vec<Unknown> {
        self.values.keys().copied().collect()
    }

    /// Changes an unknown, if it is one, to the nearest value of its type.
    pub fn set(&mut self, unknown: Unknown, number: f64) {
        // A texture that is made for a run has one mip level and one sample.
        let stays_one = matches!(unknown, Unknown::Param(id) if self.is_side_of_texture(id)
            && [".levels", ".samples"].iter().any(|it| self.kernel.params[id].name.ends_with(it)));
        if let Some(value) = self.values.get_mut(&unknown).filter(|_| !stays_one) {
            *value = Value::from_float(value.ty(), number);
        }
    }

    fn extent(&self, unknown: Unknown, declared: Extent) -> u32 {
        match declared {
            Extent::Fixed(size) => size,
            Extent::Any | Extent::Unstated => {
                self.values.get(&unknown).map_or(1, |it| it.bits() as u32)
            }
        }
    }

    pub fn groups(&self) -> [u32; 3] {
        Axis::ALL.map(|it| self.extent(Unknown::Groups(it), self.kernel.launch.groups[it.index()]))
    }

    pub fn threads(&self) -> [u32; 3] {
        Axis::ALL
            .map(|it| self.extent(Unknown::Threads(it), self.kernel.launch.threads[it.index()]))
    }

    /// The threads of the whole launch in each dimension.
    pub fn grid(&self) -> [f64; 3] {
        let (groups, threads) = (self.groups(), self.threads());
        [0, 1, 2].map(|axis| f64::from(groups[axis]) * f64::from(threads[axis]))
    }

    /// `None` if the launch has more than 2^32 threads in a dimension.
    pub fn inputs(&self) -> Option<Inputs> {
        let launch = Launch::new(self.groups(), self.threads(), self.bounds.subgroup_size)?;
        let mut inputs = Inputs::new(launch);
        inputs.lengths.clone_from(&self.lengths);
        for (&unknown, &value) in &self.values {
            match unknown {
                Unknown::Param(id) => drop(inputs.params.insert(id, value)),
                Unknown::Length(id) => drop(inputs.lengths.insert(id, value.bits() as u32)),
                Unknown::Groups(_) | Unknown::Threads(_) => {}
            }
        }
        Some(inputs)
    }

    /// Moves the values until every precondition holds, or gives one that does not.
    pub fn satisfy(&mut self, random: &mut ChaCha8Rng) -> Result<(), Span> {
        let (clauses, preferred) = (clauses(self.kernel), self.values.clone());
        let mut unmet = Ok(());
        for round in 0..ROUNDS {
            let broken: Vec<&Clause> = clauses.iter().filter(|it| !self.holds(it)).collect();
            let Some(&clause) = broken.get(random.random_range(0..broken.len().max(1))) else {
                return Ok(());
            };
            unmet = Err(clause.span);
            let numbers = candidates(&self.evaluate(clause));
            let mut moves = Vec::new();
            for unknown in self.unknowns_in(clause) {
                let before = self.values[&unknown];
                for &number in &numbers {
                    self.set(unknown, number);
                    let value = self.values[&unknown];
                    if value != before && self.is_allowed(unknown) {
                        let still_broken = clauses.iter().filter(|it| !self.holds(it)).count();
                        let (now, wish) = (value.to_float(), preferred[&unknown].to_float());
                        let distance = (now - wish).abs() / (1.0 + now.abs().min(wish.abs()));
                        moves.push(((!self.holds(clause), still_broken, distance), unknown, value));
                    }
                }
                self.values.insert(unknown, before);
            }
            moves.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
            // The longer the search lasts, the further it strays from the best move.
            let rank = random.random_range(0..=round.saturating_sub(4) / 2);
            let Some(&(_, unknown, value)) = moves.get(rank).or(moves.first()) else { break };
            self.values.insert(unknown, value);
        }
        unmet
    }

    pub fn is_side_of_texture(&self, param: ParamId) -> bool {
        self.kernel.params[param].origin == ParamOrigin::TextureSize
    }

    fn is_allowed(&self, unknown: Unknown) -> bool {
        let value = self.values[&unknown];
        let most = match unknown {
            Unknown::Param(id) if self.is_side_of_texture(id) => 2048,
            Unknown::Param(_) => return value.to_float().is_finite(),
            Unknown::Groups(_) => MOST_GROUPS,
            Unknown::Length(_) => LONGEST_ARRAY,
            Unknown::Threads(axis) => {
                let in_group: f64 = self.threads().map(f64::from).iter().product();
                if in_group > self.bounds.threads_per_group.into() {
                    return false;
                }
                self.bounds.threads[axis.index()].into()
            }
        };
        (1..=most).contains(&value.bits())
    }

    fn unknowns_in(&self, clause: &Clause) -> BTreeSet<Unknown> {
        let leaves = clause.exprs.iter().filter_map(|&id| match self.kernel.exprs[id].kind {
            ExprKind::Param(param) => Some(Unknown::Param(param)),
            ExprKind::Length(array) => Some(Unknown::Length(array)),
            ExprKind::Builtin(Builtin::Groups(axis)) => Some(Unknown::Groups(axis)),
            ExprKind::Builtin(Builtin::Threads(axis)) => Some(Unknown::Threads(axis)),
            _ => None,
        });
        leaves.filter(|unknown| self.values.contains_key(unknown)).collect()
    }

    fn holds(&self, clause: &Clause) -> bool {
        self.evaluate(clause).last().is_some_and(|truth| truth.is_true())
    }

    /// The value of each expression of a clause.
    fn evaluate(&self, clause: &Clause) -> Vec<Value> {
        let kernel = self.kernel;
        let mut values: Vec<Value> = Vec::with_capacity(clause.exprs.len());
        for &id in &clause.exprs {
            let of = |operand: ExprId| values[clause.exprs.partition_point(|&it| it < operand)];
            let read = |variable| self.read(variable, kernel.type_of(id));
            values.push(arithmetic::evaluate(&kernel.exprs[id], of, read));
        }
        values
    }

    fn read(&self, variable: Variable, ty: Scalar) -> Value {
        match variable {
            Variable::Param(id) => {
                self.kernel.params[id].value.unwrap_or_else(|| self.values[&Unknown::Param(id)])
            }
            Variable::Length(id) => {
                match self.kernel.arrays[id].launch_length.or(self.lengths.get(&id).copied()) {
                    Some(length) => Value::u32(length),
                    None => self.values[&Unknown::Length(id)],
                }
            }
            Variable::Builtin(Builtin::Groups(axis)) => Value::u32(self.groups()[axis.index()]),
            Variable::Builtin(Builtin::Threads(axis)) => Value::u32(self.threads()[axis.index()]),
            Variable::Builtin(Builtin::SubgroupSize) => Value::u32(self.bounds.subgroup_size),
            Variable::Builtin(Builtin::LocalId(_) | Builtin::GroupId(_)) | Variable::Local(_) => {
                Value::zero(ty)
            }
        }
    }
}

fn clauses(kernel: &Kernel) -> Vec<Clause> {
    let mut clauses = Vec::new();
    for requirement in &kernel.requirements {
        let RequirementKind::Holds(whole) = requirement.kind else { continue };
        let mut conjuncts = vec![whole];
        while let Some(conjunct) = conjuncts.pop() {
            if let ExprKind::Binary(BinaryOp::And, left, right) = kernel.exprs[conjunct].kind {
                conjuncts.extend([left, right]);
                continue;
            }
            let (mut exprs, mut pending) = (BTreeSet::new(), vec![conjunct]);
            while let Some(expr) = pending.pop() {
                if exprs.insert(expr) {
                    pending.extend(kernel.exprs[expr].kind.operands());
                }
            }
            clauses.push(Clause { span: requirement.span, exprs: exprs.into_iter().collect() });
        }
    }
    clauses
}

/// Numbers that may mend a clause whose parts have these values.
fn candidates(values: &[Value]) -> Vec<f64> {
    let distinct: BTreeSet<_> = values.iter().filter(|it| it.ty() != Scalar::Bool).collect();
    let seen: Vec<f64> = distinct.into_iter().take(12).map(|it| it.to_float()).collect();
    let mut numbers: Vec<f64> = (-2..=10).map(f64::from).collect();
    numbers.extend((-4..=20).map(|power| 2f64.powi(power)));
    for &a in &seen {
        numbers.extend([a, a - 1.0, a + 1.0, a / 2.0, a * 2.0, a.abs().sqrt()]);
        for &b in seen.iter().filter(|&&b| b != 0.0) {
            numbers.extend([a + b, a - b, a / b, (a / b).ceil(), (a / b).ceil() * b]);
        }
    }
    numbers.retain(|number| number.is_finite());
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}
