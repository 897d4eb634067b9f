//! What a program has written and been told, as it stood at any step.

/// Only the end of a longer output is kept.
const MAX_BYTES: usize = 40_000;

#[derive(Default)]
pub(crate) struct Console {
    output: Vec<u8>,
    /// How many bytes came before those.
    dropped: u64,
    /// Each line of input, after so many bytes of output.
    echoes: Vec<(u64, String)>,
}

impl Console {
    /// Takes the `bytes` that bring the whole output to `length`. After a step back, they replace some.
    pub(crate) fn write(&mut self, bytes: &[u8], length: u64) {
        if bytes.is_empty() {
            return;
        }
        let start = length.saturating_sub(bytes.len() as u64);
        self.dropped = self.dropped.min(start);
        self.output.truncate((start - self.dropped) as usize);
        self.output.extend(bytes);
        let excess = self.output.len().saturating_sub(MAX_BYTES);
        self.output.drain(..excess);
        self.dropped += excess as u64;
    }

    pub(crate) fn echo(&mut self, text: &str, length: u64) {
        let later = self.echoes.partition_point(|&(position, _)| position <= length);
        self.echoes.insert(later, (length, text.to_owned()));
    }

    /// The text at the step at which the output had this length.
    pub(crate) fn text(&self, length: u64) -> String {
        let index = |position: u64| (position.saturating_sub(self.dropped) as usize).min(self.output.len());
        let (mut text, mut copied) = (Vec::new(), 0);
        for (position, echo) in
            self.echoes.iter().filter(|(position, _)| (self.dropped..=length).contains(position))
        {
            text.extend([&self.output[copied..index(*position)], echo.as_bytes()].concat());
            copied = index(*position);
        }
        text.extend(&self.output[copied..index(length)]);
        String::from_utf8_lossy(&text).into_owned()
    }
}
