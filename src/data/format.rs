//! The formats of data files.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileFormat {
    Npy,
    /// The cells in order, little-endian, with no padding.
    Raw,
    /// Rows of equal length. They are written with this separator, and read with any.
    Table(char),
    Text,
}

impl FileFormat {
    pub fn of(path: &Path) -> Self {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "npy" => Self::Npy,
            "bin" | "raw" => Self::Raw,
            "csv" => Self::Table(','),
            "tsv" => Self::Table('\t'),
            _ => Self::Text,
        }
    }
}
