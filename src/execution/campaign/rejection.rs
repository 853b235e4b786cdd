//! Why inputs that were drawn were not compared.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rejection {
    Precondition,
    Assumption,
    OutOfBounds,
    TooLarge,
    Endless,
    LoopCap,
}

impl Rejection {
    /// Its name in JSON, and what the inputs did.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Precondition => ("precondition", "broke a precondition"),
            Self::Assumption => ("assumption", "broke an `assume`"),
            Self::OutOfBounds => ("out-of-bounds", "led out of bounds"),
            Self::TooLarge => ("too-large", "needed very long arrays"),
            Self::Endless => ("step-limit", "took too many steps"),
            Self::LoopCap => ("loop-cap", "ran into the driver's cap on loop iterations"),
        }
    }
}
