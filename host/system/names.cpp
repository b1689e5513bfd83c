#include "host/system/names.hpp"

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

}  // namespace unweave
