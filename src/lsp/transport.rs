//! Sees each message before the handlers do: to mend its URIs, and to follow the way out.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};

use serde_json::Value;
use tower_lsp_server::jsonrpc::Request;
use tower_service::Service;

pub struct Transport<S> {
    service: S,
    is_shut_down: bool,
    /// The client said `exit` without `shutdown`.
    pub is_abrupt: Arc<AtomicBool>,
}

impl<S> Transport<S> {
    pub fn new(service: S) -> Self {
        Self { service, is_shut_down: false, is_abrupt: Arc::default() }
    }
}

impl<S: Service<Request>> Service<Request> for Transport<S> {
    type Response = S::Response;
    type Error = S::Error;
    type Future = S::Future;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.service.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> S::Future {
        let (method, id, params) = request.into_parts();
        self.is_shut_down |= method == "shutdown";
        self.is_abrupt.store(method == "exit" && !self.is_shut_down, Ordering::Relaxed);
        let mut request = Request::build(method);
        if let Some(id) = id {
            request = request.id(id);
        }
        if let Some(mut params) = params {
            mend_uris(&mut params);
            request = request.params(params);
        }
        self.service.call(request.finish())
    }
}

fn mend_uris(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(mend_uris),
        Value::Object(fields) => {
            for (key, value) in fields {
                match value {
                    Value::String(uri) if key == "uri" || key == "rootUri" => *uri = escaped(uri),
                    other => mend_uris(other),
                }
            }
        }
        _ => {}
    }
}

/// Some clients put a path into a URI as it is. A file has no query or fragment, so `?` and `#`
/// are part of its name.
fn escaped(uri: &str) -> String {
    let (bytes, mut mended) = (uri.as_bytes(), String::new());
    for (index, &byte) in bytes.iter().enumerate() {
        let is_allowed = match byte {
            b'%' => bytes
                .get(index + 1..index + 3)
                .is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit)),
            _ => byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@/".contains(&byte),
        };
        match is_allowed {
            true => mended.push(byte.into()),
            false => _ = write!(mended, "%{byte:02X}"),
        }
    }
    mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_uri_cannot_hold_is_escaped() {
        assert_eq!(escaped("file:///a%20b/c%3a/d@e.c"), "file:///a%20b/c%3a/d@e.c");
        assert_eq!(escaped("file:///a b/[é]#1?/5%"), "file:///a%20b/%5B%C3%A9%5D%231%3F/5%25");
    }
}
