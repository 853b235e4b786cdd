//! The term layer against `kpl::ir::arithmetic`, on random expressions.

use kpl::ir::{BinaryOp, Scalar, UnaryOp, Value, arithmetic};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const INTEGERS: [Scalar; 6] =
    [Scalar::U8, Scalar::I8, Scalar::U32, Scalar::I32, Scalar::U64, Scalar::I64];
pub const OPERATORS: [BinaryOp; 16] = {
    use BinaryOp::*;
    [
        Add,
        Add,
        Subtract,
        Multiply,
        Multiply,
        MultiplyHigh,
        Divide,
        Remainder,
        Min,
        Max,
        And,
        Or,
        Xor,
        ShiftLeft,
        ShiftRight,
        Subtract,
    ]
};
pub const COMPARISONS: [BinaryOp; 6] = {
    use BinaryOp::*;
    [Equal, Equal, NotEqual, Less, LessOrEqual, Greater]
};

pub fn pick<T: Copy>(random: &mut ChaCha8Rng, all: &[T]) -> T {
    all[random.random_range(0..all.len())]
}

/// Random expressions over three variables, each built as a term and computed on some samples.
pub struct Sampler {
    pub random: ChaCha8Rng,
    pub terms: Terms,
    pub ty: Scalar,
    pub models: Vec<Model>,
    pub pool: Vec<(Term, Vec<Value>)>,
}

impl Sampler {
    pub fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (mut terms, ty) = (Terms::default(), pick(&mut random, &INTEGERS));
        let (mut models, mut pool) = (vec![Model::default(); 24], Vec::new());
        for number in 0..3 {
            let whole = Interval::of(ty);
            let range = pick(
                &mut random,
                &[whole, whole, Interval::new(0, 7), Interval::new(1, 100), Interval::new(-3, 4)],
            )
            .meet(whole);
            let variable =
                if number == 0 { terms.parameter("p", range) } else { terms.variable("v", range) };
            let mut sample = |model: &mut Model| {
                let (any, small) =
                    (random.random_range(range.lo..=range.hi), random.random_range(-2..9));
                let value = pick(&mut random, &[range.lo, range.hi, any, small, small])
                    .clamp(range.lo, range.hi);
                model.assign(&terms, variable, value);
                Value::from_integer(ty, value)
            };
            pool.push((variable, models.iter_mut().map(&mut sample).collect()));
        }
        Self { random, terms, ty, models, pool }
    }

    fn operand(&mut self) -> (Term, Vec<Value>) {
        if self.random.random_bool(0.35) {
            let (least, greatest) = self.ty.range();
            let number = pick(
                &mut self.random,
                &[
                    0, 1, 1, 2, 3, 4, 5, 6, 7, 8, 12, 15, 16, 31, 32, 0x55, -1, -2, -4, least,
                    greatest,
                ],
            );
            let value = Value::from_integer(self.ty, number);
            return (self.terms.value(value), vec![value; self.models.len()]);
        }
        self.pool[self.random.random_range(0..self.pool.len())].clone()
    }

    pub fn combine(&mut self, op: BinaryOp) -> (Term, Vec<Value>) {
        let ((a, left), (b, right)) = (self.operand(), self.operand());
        let values =
            left.into_iter().zip(right).map(|(a, b)| arithmetic::binary(op, a, b)).collect();
        (self.terms.binary(op, self.ty, a, b), values)
    }

    pub fn grow(&mut self) -> (Term, Vec<Value>) {
        let ty = self.ty;
        let next = match self.random.random_range(0..10) {
            0 => {
                let (term, values) = self.operand();
                let op = pick(
                    &mut self.random,
                    &[UnaryOp::Negate, UnaryOp::Not, UnaryOp::LeadingZeros, UnaryOp::CountOnes],
                );
                (
                    self.terms.unary(op, ty, term),
                    values.into_iter().map(|value| arithmetic::unary(op, value)).collect(),
                )
            }
            1 => {
                let ((term, values), via) = (self.operand(), pick(&mut self.random, &INTEGERS));
                let there = self.terms.convert(term, ty, via);
                let back = |value| arithmetic::convert(arithmetic::convert(value, via), ty);
                (self.terms.convert(there, via, ty), values.into_iter().map(back).collect())
            }
            2 => {
                let op = pick(&mut self.random, &COMPARISONS);
                let ((test, truths), (a, then), (b, otherwise)) =
                    (self.combine(op), self.operand(), self.operand());
                let values = (0..truths.len())
                    .map(|at| if truths[at].is_true() { then[at] } else { otherwise[at] })
                    .collect();
                let test = self.terms.non_zero(test);
                (self.terms.ite(test, a, b), values)
            }
            _ => {
                let op = pick(&mut self.random, &OPERATORS);
                self.combine(op)
            }
        };
        self.pool.push(next.clone());
        next
    }

    /// Comparisons of the expressions so far, each the way round that the first sample satisfies.
    pub fn true_literals(&mut self, count: usize) -> Vec<Term> {
        let literal = |_| {
            let op = pick(&mut self.random, &COMPARISONS);
            let (test, truths) = self.combine(op);
            if truths[0].is_true() { self.terms.non_zero(test) } else { self.terms.is_zero(test) }
        };
        let literals: Vec<Term> = (0..count).map(literal).collect();
        let all = self.terms.and(literals);
        self.terms.conjuncts(all)
    }
}

#[test]
fn terms_have_the_machine_s_values_and_stay_in_their_ranges() {
    for seed in 0..1500 {
        let mut sampler = Sampler::new(seed);
        for _ in 0..12 {
            let (term, values) = sampler.grow();
            let range = sampler.terms.range(term);
            for (model, expected) in sampler.models.iter_mut().zip(values) {
                let Some(value) = model.value(&sampler.terms, term) else { continue };
                assert_eq!(
                    value,
                    expected.to_integer(),
                    "seed {seed}: {}",
                    sampler.terms.show(term)
                );
                assert!(range.contains(value), "seed {seed}: {}", sampler.terms.show(term));
            }
        }
    }
}

#[test]
fn rebuilding_under_true_assumptions_keeps_every_value() {
    for seed in 0..1500 {
        let mut sampler = Sampler::new(seed);
        let built: Vec<_> = (0..8).map(|_| sampler.grow()).collect();
        let literals = sampler.true_literals(4);
        let Sampler { terms, models, .. } = &mut sampler;
        let originals: Vec<Term> = built.iter().map(|each| each.0).collect();
        let rebuilt = terms
            .assuming(&literals, |terms| Specialiser::default().rewrite_all(terms, &originals));
        for (term, (original, values)) in
            rebuilt.expect("the first sample satisfies them").into_iter().zip(built)
        {
            if let Some(value) = models[0].value(terms, term) {
                assert_eq!(
                    value,
                    values[0].to_integer(),
                    "seed {seed}: {} became {}",
                    terms.show(original),
                    terms.show(term)
                );
            }
        }
    }
}

#[test]
fn floats_compare_as_their_bits_say() {
    let floats = [
        0.0,
        -0.0,
        1.5,
        -1.5,
        1e-45,
        f32::MAX,
        f32::INFINITY,
        f32::NEG_INFINITY,
        f32::NAN,
        -f32::NAN,
    ];
    let mut terms = Terms::default();
    for (a, b) in floats.iter().flat_map(|a| floats.iter().map(move |b| (a, b))) {
        let [a, b] = [a, b].map(|float| Value::from_bits(Scalar::F32, float.to_bits().into()));
        for op in COMPARISONS {
            let (left, right) = (terms.value(a), terms.value(b));
            let compared = terms.compare_floats(op, Scalar::F32, left, right);
            assert_eq!(
                terms.as_constant(compared),
                Some(arithmetic::binary(op, a, b).to_integer()),
                "{a} {op:?} {b}"
            );
        }
    }
}

/// `a || b || c` as a compiler writes it, with a choice for each operator.
#[test]
fn short_circuit_operators_become_one_formula() {
    let mut terms = Terms::default();
    let tests = ["a", "b", "c"].map(|name| {
        let variable = terms.variable(name, Interval::new(0, 9));
        terms.equals(variable, 3)
    });
    let any = tests.into_iter().fold(terms.zero, |so_far, test| {
        let (is_undecided, next) = (terms.is_zero(so_far), terms.indicator(test));
        terms.ite(is_undecided, next, so_far)
    });
    let (none, denials) = (terms.is_zero(any), tests.map(|test| terms.not(test)));
    assert_eq!(none, terms.and(denials), "{}", terms.show(none));
}
