#include "host/system/names.hpp"

#include <fmt/format.h>

#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {

std::size_t index_of_choice(const std::vector<std::string>& choices, const std::string& name,
                            const std::string& what) {
  if (const auto found = std::find(choices.begin(), choices.end(), name); found != choices.end())
    return found - choices.begin();
  std::string listed;
  for (std::size_t i = 0; i < choices.size(); ++i) {
    if (i > 0) listed += i + 1 == choices.size() ? " or " : ", ";
    listed += choices[i];
  }
  throw UsageError(what + " must be " + listed + ", not '" + name + "'");
}

std::string unused_name(const std::string& name, const Names& taken) {
  std::string own = name;
  const auto is_own = [&](const std::string& other) {
    return lower_case(other) == lower_case(own);
  };
  for (int number = 2; std::ranges::any_of(taken, is_own); ++number)
    own = fmt::format("{}_{}", name, number);
  return own;
}

}  // namespace unweave
