#include "tools/json.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tools/streams.hpp"

namespace unweave::cli {

void print_json(const Fields& fields) {
  nlohmann::ordered_json object;
  for (const auto& field : fields) {
    std::visit([&](const auto& value) { object[field.first] = value; }, field.second);
  }
  fmt::print("{}\n", object.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
  flush_output();
}

}  // namespace unweave::cli
