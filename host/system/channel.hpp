#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace unweave {

/// A bounded queue between threads.
template <class Item>
class Channel {
 public:
  explicit Channel(std::size_t capacity) : capacity_(capacity) {}

  /// Waits for room. False, and the item is dropped, if the channel is closed.
  bool push(Item item) {
    std::unique_lock lock(mutex_);
    has_room_.wait(lock, [&] { return closed_ || items_.size() < capacity_; });
    if (closed_) return false;
    items_.push_back(std::move(item));
    has_items_.notify_one();
    return true;
  }

  /// Nothing once it is closed and empty.
  std::optional<Item> pop() {
    std::unique_lock lock(mutex_);
    has_items_.wait(lock, [&] { return closed_ || !items_.empty(); });
    std::optional<Item> item;
    offer([&](std::deque<Item>& items) {
      item.emplace(std::move(items.front()));
      items.pop_front();
    });
    return item;
  }

  /// Waits for items, and lets `choose` remove any. False once it is closed and empty, and true
  /// without a call after `timeout`.
  template <class Choose>
  bool take(std::chrono::milliseconds timeout, const Choose& choose) {
    std::unique_lock lock(mutex_);
    return !has_items_.wait_for(lock, timeout, [&] { return closed_ || !items_.empty(); }) ||
           offer(choose);
  }

  void close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    has_items_.notify_all();
    has_room_.notify_all();
  }

 private:
  template <class Choose>
  bool offer(const Choose& choose) {
    if (items_.empty()) return false;
    choose(items_);
    has_room_.notify_all();
    if (!items_.empty()) has_items_.notify_one();
    return true;
  }

  std::size_t capacity_;
  std::mutex mutex_;
  std::condition_variable has_items_;
  std::condition_variable has_room_;
  std::deque<Item> items_;
  bool closed_ = false;
};

}  // namespace unweave
