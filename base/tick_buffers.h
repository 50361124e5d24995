#ifndef SAFEGAP_BASE_TICK_BUFFERS_H_
#define SAFEGAP_BASE_TICK_BUFFERS_H_

#include <malloc.h>

namespace safegap {

// By default glibc hands a large tick's buffers back to the kernel, and the next faults them in
// again. This keeps them, for the whole process.
inline void KeepTickBuffers() {
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
}

}  // namespace safegap

#endif  // SAFEGAP_BASE_TICK_BUFFERS_H_
