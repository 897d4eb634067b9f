#include <future>
#include <iostream>
#include <map>
#include <regex>
thread_local int calls;
int main() {
  std::map<std::string, int> seen;
  std::string text = "a1 b22 a1 c333";
  std::regex word("[a-z][0-9]+");
  for (std::sregex_iterator i(text.begin(), text.end(), word), end; i != end; ++i) seen[i->str()]++;
  auto count = std::async(std::launch::async, [&] { calls++; return seen.at("a1"); });
  try { seen.at("none"); } catch (const std::out_of_range&) { std::cout << "caught "; }
  std::cout << count.get() << ' ' << calls << '\n';
}
