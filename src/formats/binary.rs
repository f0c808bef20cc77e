//! The kinds of number that binary files hold.

#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    /// Each with its bytes.
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl Number {
    /// By any of its names in PLY and VTK.
    pub fn named(name: &[u8]) -> Option<Self> {
        let name = String::from_utf8_lossy(name).to_lowercase();
        Some(match name.trim_start_matches("vtktype") {
            "char" | "signed_char" | "int8" => Self::Signed(1),
            "uchar" | "unsigned_char" | "uint8" => Self::Unsigned(1),
            "short" | "int16" => Self::Signed(2),
            "ushort" | "unsigned_short" | "uint16" => Self::Unsigned(2),
            "int" | "int32" | "vtkidtype" => Self::Signed(4),
            "uint" | "unsigned_int" | "uint32" => Self::Unsigned(4),
            "long" | "int64" => Self::Signed(8),
            "unsigned_long" | "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Single,
            "double" | "float64" => Self::Double,
            _ => return None,
        })
    }

    pub fn width(self) -> usize {
        match self {
            Self::Signed(width) | Self::Unsigned(width) => width,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    pub fn is_whole(self) -> bool {
        matches!(self, Self::Signed(_) | Self::Unsigned(_))
    }

    /// `bytes` are as many as its width.
    pub fn value(self, bytes: &[u8], big_endian: bool) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits =
            if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) };
        match self {
            Self::Signed(width) => {
                let spare = 64 - 8 * width;
                ((bits << spare).cast_signed() >> spare) as f64
            }
            Self::Unsigned(_) => bits as f64,
            Self::Single => f32::from_bits(bits as u32).into(),
            Self::Double => f64::from_bits(bits),
        }
    }
}
