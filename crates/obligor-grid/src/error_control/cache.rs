//! Results that are computed once.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use obligor_core::Result;

/// Values by key, each computed the first time that it is asked for.
#[derive(Debug)]
pub struct Cache<K, V>(RefCell<BTreeMap<K, Arc<V>>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<K: Ord, V> Cache<K, V> {
    /// The value for `key`, from `compute` unless it is known.
    ///
    /// # Errors
    /// That of `compute`. Errors are not kept.
    pub fn get_or_compute(&self, key: K, compute: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        if let Some(known) = self.get(&key) {
            return Ok(known);
        }
        let value = Arc::new(compute()?);
        self.0.borrow_mut().insert(key, value.clone());
        Ok(value)
    }

    pub(super) fn get(&self, key: &K) -> Option<Arc<V>> {
        self.0.borrow().get(key).cloned()
    }

    pub(super) fn len(&self) -> usize {
        self.0.borrow().len()
    }
}
