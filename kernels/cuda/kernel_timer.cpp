#include "kernels/cuda/kernel_timer.hpp"

#include <filesystem>
#include <map>

namespace unweave::cuda {
namespace {

std::string name_of(const Site& site) {
  if (site.file == nullptr) return site.function;
  const std::string place =
      std::filesystem::path(site.file).filename().string() + ":" + std::to_string(site.line);
  // A lambda's name says nothing, and a template's arguments say too much.
  const std::string function = site.function;
  return function == "operator()" ? place : place + " " + function.substr(0, function.find('<'));
}

}  // namespace

void KernelTimer::time(const Site& site, cudaStream_t stream, const std::function<void()>& call) {
  const Interval& interval = intervals_.emplace_back(Interval{site});
  check(cudaEventRecord(interval.start.get(), stream), "recording an event");
  call();
  check(cudaEventRecord(interval.end.get(), stream), "recording an event");
}

std::vector<KernelTime> KernelTimer::totals() const {
  std::map<std::string, KernelTime> by_name;
  for (const Interval& interval : intervals_) {
    const std::string name = name_of(interval.site);
    KernelTime& total = by_name.try_emplace(name, KernelTime{name}).first->second;
    ++total.calls;
    total.seconds += seconds_between(interval.start.get(), interval.end.get());
  }
  std::vector<KernelTime> all;
  all.reserve(by_name.size());
  for (const auto& entry : by_name) all.push_back(entry.second);
  std::ranges::stable_sort(all, std::greater(), &KernelTime::seconds);
  return all;
}

}  // namespace unweave::cuda
