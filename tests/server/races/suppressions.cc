// OpenSSL from 3.4 on reads its table of algorithms with no lock. The packaged library is not built
// for ThreadSanitizer, which so sees its memcmp, but not the atomics that put it in order.
extern "C" const char* __tsan_default_suppressions() { return "called_from_lib:libcrypto.so\n"; }
