// Memory for planes. Fresh pages cost more than the copy that fills them, so buffers are used again,
// and cut from slabs that the system can back with huge pages.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <vector>

namespace mvrc {

class BufferPool : public std::enable_shared_from_this<BufferPool> {
 public:
  static constexpr size_t kAlignment = 64;

  // Its contents are arbitrary. It keeps the pool alive.
  std::shared_ptr<uint8_t> take(size_t bytes);

 private:
  struct FreeSlab {
    size_t alignment;
    void operator()(uint8_t* slab) const { operator delete(slab, std::align_val_t{alignment}); }
  };

  uint8_t* cut(size_t bytes);

  std::mutex mutex_;
  std::unordered_map<size_t, std::vector<uint8_t*>> free_;
  std::vector<std::unique_ptr<uint8_t, FreeSlab>> slabs_;
  uint8_t* uncut_ = nullptr;
  size_t uncut_bytes_ = 0;
};

}  // namespace mvrc
