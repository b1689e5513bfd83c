// Text from outside, which may hold any bytes.
#pragma once

#include <string>
#include <string_view>

namespace unweave {

/// A byte that is not part of a valid sequence becomes U+FFFD.
std::u32string decode_utf8(std::string_view text);

/// Every byte but letters, digits and `kept` as %XX.
std::string percent_encoded(std::string_view text, std::string_view kept);

}  // namespace unweave
