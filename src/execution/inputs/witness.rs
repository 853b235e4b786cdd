//! The file of `--witness`.

use std::path::Path;

use kpl::finding::FindingKind;
use kpl::inputs::StoredWitness;

use crate::failure::Failure;
use crate::settings::Check;

pub struct SavedWitness {
    pub stored: StoredWitness,
    /// The check under which it was found, unless that is always made.
    pub check: Option<Check>,
}

#[derive(serde::Deserialize)]
struct Heading {
    kind: Option<FindingKind>,
}

impl SavedWitness {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let text = kpl::text::read(path)?;
        let malformed = |error| {
            Failure::new(format!("`{}` is not a witness: {error}", path.display()))
                .help("`kplverify verify --save-witness DIR` writes one for each defect")
        };
        let stored = serde_json::from_str(&text).map_err(malformed)?;
        let Heading { kind } = serde_json::from_str(&text).map_err(malformed)?;
        let check = match kind {
            Some(FindingKind::OutOfBounds) => Some(Check::Bounds),
            Some(FindingKind::Uninitialized) => Some(Check::Uninitialized),
            Some(FindingKind::AtomicOrder) => Some(Check::AtomicOrder),
            Some(FindingKind::Unsequenced) => Some(Check::Unsequenced),
            _ => None,
        };
        Ok(Self { stored, check })
    }
}
