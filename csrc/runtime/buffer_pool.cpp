#include "runtime/buffer_pool.hpp"

#include <algorithm>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace mvrc {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;
#ifdef __SANITIZE_ADDRESS__
constexpr size_t kBuffersInSlab = 0;  // each on its own, so that an overrun is seen
#else
constexpr size_t kBuffersInSlab = 16;
#endif

constexpr size_t round_up(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

}  // namespace

std::shared_ptr<uint8_t> BufferPool::take(size_t bytes) {
  uint8_t* buffer = nullptr;
  {
    const std::scoped_lock lock(mutex_);
    if (auto& waiting = free_[bytes]; waiting.empty()) {
      buffer = cut(round_up(bytes, kAlignment));
    } else {
      buffer = waiting.back();
      waiting.pop_back();
    }
  }
  return {buffer, [pool = shared_from_this(), bytes](uint8_t* finished) {
            const std::scoped_lock lock(pool->mutex_);
            pool->free_[bytes].push_back(finished);
          }};
}

uint8_t* BufferPool::cut(size_t bytes) {
  if (bytes > uncut_bytes_) {
    const size_t size = std::max(bytes, round_up(kBuffersInSlab * bytes, kHugePage));
    const size_t alignment = size > bytes ? kHugePage : kAlignment;
    uncut_ = slabs_
                 .emplace_back(static_cast<uint8_t*>(operator new(size, std::align_val_t{alignment})),
                               FreeSlab{alignment})
                 .get();
    uncut_bytes_ = size;
#ifdef MADV_HUGEPAGE
    madvise(uncut_, size, MADV_HUGEPAGE);  // only a hint
#endif
  }
  uncut_bytes_ -= bytes;
  uncut_ += bytes;
  return uncut_ - bytes;
}

}  // namespace mvrc
