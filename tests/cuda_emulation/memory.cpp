// Device memory: pages that the host cannot touch, between guard pages, starting as NaN.
#include <sys/mman.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <map>

#include "tests/cuda_emulation/device.hpp"

// Present only where AddressSanitizer is linked.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" __attribute__((weak)) void __asan_poison_memory_region(const void*, std::size_t);
extern "C" __attribute__((weak)) void __asan_unpoison_memory_region(const void*, std::size_t);
// NOLINTEND(readability-identifier-naming)

namespace unweave::emulation {
namespace {

constexpr std::size_t kAlignment = 256;

struct Mapping {
  Region region;
  std::byte* pages;  ///< the usable ones; a guard page lies on either side
  std::size_t page_bytes;
};

/// By the address of the first guard page.
std::map<const std::byte*, Mapping> mappings;
bool pages_are_open = false;
struct sigaction earlier_handler;

std::size_t page_size() {
  static const auto kSize = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  return kSize;
}

std::size_t round_up(std::size_t value, std::size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

Mapping* mapping_around(const void* address) {
  const auto* byte = static_cast<const std::byte*>(address);
  auto after = mappings.upper_bound(byte);
  if (after == mappings.begin()) return nullptr;
  Mapping& mapping = (--after)->second;
  return byte < mapping.pages + mapping.page_bytes + page_size() ? &mapping : nullptr;
}

void explain_segfault(int /*signal*/, siginfo_t* info, void* /*context*/) {
  if (mapping_around(info->si_addr) != nullptr) {
    fault(pages_are_open ? "device access out of bounds" : "the host touched device memory");
  }
  sigaction(SIGSEGV, &earlier_handler, nullptr);  // the access is then tried again
}

void install_handler() {
  struct sigaction action {};
  action.sa_sigaction = explain_segfault;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGSEGV, &action, &earlier_handler);
}

}  // namespace

void poison(void* memory, std::size_t bytes) {
  std::memset(memory, 0xff, bytes);
}

void* allocate_device(std::size_t bytes) {
  static std::once_flag installed;
  std::call_once(installed, install_handler);
  const std::size_t page_bytes = round_up(bytes, page_size());
  void* mapped =
      mmap(nullptr, page_bytes + 2 * page_size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) fault("the host has no memory left to emulate with");
  std::byte* pages = static_cast<std::byte*>(mapped) + page_size();
  // As close to the guard page behind it as CUDA's alignment allows.
  std::byte* begin = pages + page_bytes - round_up(bytes, kAlignment);
  mprotect(pages, page_bytes, PROT_READ | PROT_WRITE);
  poison(pages, page_bytes);
  mprotect(pages, page_bytes, PROT_NONE);
  if (__asan_poison_memory_region != nullptr) {
    __asan_poison_memory_region(pages, page_bytes);
    __asan_unpoison_memory_region(begin, bytes);
  }
  mappings[static_cast<std::byte*>(mapped)] = {{begin, bytes}, pages, page_bytes};
  return begin;
}

void release_device(void* memory) {
  const Mapping* mapping = mapping_around(memory);
  if (mapping == nullptr || mapping->region.begin != memory) fault("freeing an unknown pointer");
  if (__asan_unpoison_memory_region != nullptr) {
    __asan_unpoison_memory_region(mapping->pages, mapping->page_bytes);
  }
  std::byte* mapped = mapping->pages - page_size();
  munmap(mapped, mapping->page_bytes + 2 * page_size());
  mappings.erase(mapped);
}

Region* find_device_region(const void* address, std::size_t bytes) {
  Mapping* mapping = mapping_around(address);
  return mapping != nullptr && mapping->region.holds(address, bytes) ? &mapping->region : nullptr;
}

void require_device(const void* address, std::size_t bytes, const char* what) {
  if (find_device_region(address, bytes) == nullptr) {
    fault(std::string(what) + " is out of bounds, or not in device memory");
  }
}

void open_device_pages(bool open) {
  pages_are_open = open;
  for (const auto& [address, mapping] : mappings) {
    mprotect(mapping.pages, mapping.page_bytes, open ? PROT_READ | PROT_WRITE : PROT_NONE);
  }
}

}  // namespace unweave::emulation
